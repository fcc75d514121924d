from pearlgate.clients.api import ApiClient, segment
from pearlgate.formats.spelling import Size, folded, whole


class Faults:
    """This makes a session, a feed or an engine misbehave, as `POST /api/faults` does."""

    def __init__(self, api: ApiClient) -> None:
        self._api = api

    def drop(self, session: str) -> None:
        self._cause("drop", session=session)

    def silence(self, session: str, seconds: float) -> None:
        self._cause("silence", session=session, seconds=seconds)

    def delay(self, session: str, milliseconds: Size) -> None:
        self._cause("delay", session=session, milliseconds=whole(milliseconds))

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

    def clear(self, session: str) -> None:
        self._api("DELETE", f"faults/{segment(session)}")

    def clear_feed(self, feed: str) -> None:
        self._api("DELETE", f"faults/feeds/{segment(feed)}")

    def _on_feed(self, kind: str, feed: str, count: Size, line: str, every: Size) -> None:
        self._cause(kind, feed=feed, count=whole(count), line=folded(line), every=whole(every))

    def _cause(self, kind: str, **terms: object) -> None:
        self._api("POST", "faults", {"kind": kind, **terms})
