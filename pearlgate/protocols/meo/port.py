"""A Full Service Port or a Priority Purge Port (MEO 1.4), and who may log in to it."""

from typing import Final, final

from pearlgate.engine.model.reference import Directory
from pearlgate.protocols.meo import encode, legacy
from pearlgate.protocols.meo.session import MeoSession

ESESM_VERSION: Final = "1.0"

# The login statuses that end the connection.
REFUSALS: Final = {
    "X": "unknown username or computer id, or an address outside the session's networks",
    "I": "the ESesM version is not 1.0",
    "A": "the protocol is not MEO2.7 or MEO2.6",
    "C": "the engine count is not the exchange's",
    "L": "already logged in",
}


@final
class MeoPort:
    def __init__(
        self,
        directory: Directory,
        sessions: list[MeoSession],
        login_seconds: float,
        idle_seconds: float,
        purge_rate: int,
        purge_bar_seconds: float,
    ) -> None:
        self.directory = directory
        self.login_seconds = login_seconds
        self.idle_seconds = idle_seconds
        self.purge_rate = purge_rate
        self.purge_bar_seconds = purge_bar_seconds
        self._sessions = {meo.session.login.upper(): meo for meo in sessions}

    def find(self, username: str, computer_id: str, address: str) -> MeoSession | None:
        """Username and Computer ID are case-insensitive (ESesM 3.2.1)."""
        meo = self._sessions.get(username.upper())
        if meo is None or not (username + computer_id).isascii():  # "ß".upper() is "SS"
            return None
        return (
            meo
            if meo.credentials.accepts_secret(computer_id.upper())
            and meo.credentials.allows_address(address)
            else None
        )

    def status_of(self, meo: MeoSession | None, version: str, protocol: str, engines: int) -> str:
        """A Non-Recoverable error status of the Login Response, or a space (ESesM 3.2.2)."""
        if version != ESESM_VERSION:
            return "I"
        if meo is None:
            return "X"
        if protocol != encode.VERSION and protocol != legacy.VERSION:
            return "A"
        if engines != self.directory.engines:
            return "C"
        return encode.OK if meo.link is None else "L"


def stream_status(meo: MeoSession, engine: int, trading_session: int, sequence: int) -> str:
    """One engine's Recoverable error status in the Login Response, or a space (ESesM 3.2.2)."""
    if engine in meo.states.down:
        return "U"
    if trading_session != 0 and trading_session != meo.states.trading_session(engine):
        return "S"
    return "N" if sequence > meo.streams[engine].next else encode.OK
