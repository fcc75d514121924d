from pearlgate.clients.api import ApiClient, segment
from pearlgate.formats.spelling import Size, folded, whole

Milliseconds = float | Size


class Faults:
    """This makes a session, a feed or an engine misbehave, as `POST /api/faults` does."""

    def __init__(self, api: ApiClient) -> None:
        self._api = api

    def drop(self, session: str) -> None:
        self._cause("drop", session=session)

    def logout(self, session: str) -> None:
        self._cause("logout", session=session)

    def silence(self, session: str, seconds: float) -> None:
        self._cause("silence", session=session, seconds=seconds)

    def delay(
        self,
        session: str,
        milliseconds: Milliseconds,
        *,
        direction: str = "out",
        jitter: Milliseconds | None = None,
        seed: int | None = None,
    ) -> None:
        """The direction "in" keeps the client's requests until the market clock has moved so far."""
        terms = _delay_terms(milliseconds, jitter, seed)
        self._cause("delay", session=session, direction=folded(direction), **terms)

    def delay_feed(
        self,
        feed: str,
        milliseconds: Milliseconds,
        *,
        line: str = "both",
        jitter: Milliseconds | None = None,
        seed: int | None = None,
    ) -> None:
        terms = _delay_terms(milliseconds, jitter, seed)
        self._cause("delay", feed=feed, line=folded(line), **terms)

    def skip_sequence(self, session: str, count: Size = 1) -> None:
        self._cause("skip_sequence", session=session, count=whole(count))

    def resend(self, session: str, count: Size = 1) -> None:
        self._cause("resend", session=session, count=whole(count))

    def reject(self, session: str, code: str, count: Size = 1, response: str = "NR") -> None:
        self._cause(
            "reject", session=session, code=code, count=whole(count), response=response.upper()
        )

    def fail_engine(self, engine: int) -> None:
        self._cause("fail_engine", engine=engine)

    def lose_packets(
        self, feed: str, count: Size = 1, *, line: str = "both", every: Size = 1
    ) -> None:
        self._on_feed("lose_packets", feed, count, line, every)

    def repeat_packets(
        self, feed: str, count: Size = 1, *, line: str = "both", every: Size = 1
    ) -> None:
        self._on_feed("repeat_packets", feed, count, line, every)

    def reorder_packets(
        self, feed: str, count: Size = 1, *, line: str = "both", every: Size = 1
    ) -> None:
        self._on_feed("reorder_packets", feed, count, line, every)

    def clear(self, session: str, kind: str | None = None, *, direction: str | None = None) -> None:
        which = {"kind": kind and folded(kind), "direction": direction and folded(direction)}
        self._api("DELETE", f"faults/{segment(session)}", which)

    def clear_feed(self, feed: str, kind: str | None = None, *, line: str | None = None) -> None:
        which = {"kind": kind and folded(kind), "line": line and folded(line)}
        self._api("DELETE", f"faults/feeds/{segment(feed)}", which)

    def _on_feed(self, kind: str, feed: str, count: Size, line: str, every: Size) -> None:
        self._cause(kind, feed=feed, count=whole(count), line=folded(line), every=whole(every))

    def _cause(self, kind: str, **terms: object) -> None:
        self._api("POST", "faults", {"kind": kind, **terms})


def _delay_terms(
    milliseconds: Milliseconds, jitter: Milliseconds | None, seed: int | None
) -> dict[str, object]:
    """The API reads text by the grammar of numbers, so any kind of number can go as text."""
    terms = {"milliseconds": milliseconds, "jitter": jitter, "seed": seed}
    return {key: str(value) for key, value in terms.items() if value is not None}
