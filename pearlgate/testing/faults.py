"""Faults on demand, from a test."""

from pearlgate.clients.api import ApiClient, segment


class Faults:
    def __init__(self, api: ApiClient) -> None:
        self._api = api

    def drop(self, session: str) -> None:
        self._cause("drop", session=session)

    def silence(self, session: str, seconds: float) -> None:
        self._cause("silence", session=session, seconds=seconds)

    def delay(self, session: str, milliseconds: int) -> None:
        self._cause("delay", session=session, milliseconds=milliseconds)

    def skip_sequence(self, session: str, count: int = 1) -> None:
        self._cause("skip_sequence", session=session, count=count)

    def resend(self, session: str, count: int = 1) -> None:
        self._cause("resend", session=session, count=count)

    def reject(self, session: str, code: str, count: int = 1, response: str = "NR") -> None:
        self._cause("reject", session=session, code=code, count=count, response=response)

    def fail_engine(self, engine: int) -> None:
        self._cause("fail_engine", engine=engine)

    def clear(self, session: str) -> None:
        self._api("DELETE", f"faults/{segment(session)}")

    def _cause(self, kind: str, **terms: object) -> None:
        self._api("POST", "faults", {"kind": kind, **terms})
