"""A Full Service Port or a Priority Purge Port (MEO 1.4), and who may log in to it."""

from typing import Any, Final, final

from pearlgate.engine.model.reasons import quoted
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

    def named(self, username: str) -> MeoSession | None:
        return self._sessions.get(username.upper())

    def explain(self, status: str, login: Any, address: str) -> str:
        """A refusal's cause and cure, for the message inspector. It says more than the wire does."""
        meo, engines = self.named(login.username), self.directory.engines
        if status == "I":
            return f"the ESesM version is {quoted(login.version)}; send {ESESM_VERSION}"
        if status == "A":
            versions = f"{encode.VERSION} or {legacy.VERSION}"
            return f"the protocol is {quoted(login.protocol)}; send {versions}"
        if status == "C":
            return (
                f"the login's engine count is {len(login.engines)}, but the exchange has {engines}; "
                "send one trading session and sequence number for each engine"
            )
        if status == "L":
            return "already logged in; close the other connection, or wait for it to time out"
        if meo is None:
            return f"unknown username {quoted(login.username)}; send a session's username"
        if not meo.credentials.allows_address(address):
            return (
                "its address is outside the session's networks; connect from one of them, "
                f"or add {address} to them"
            )
        return "wrong computer id; send the session's computer_id, padded with spaces"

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


def explain_stream(meo: MeoSession, engine: int, status: str) -> str:
    if status == "U":
        return f"engine {engine} is down, so it replays nothing; wait for its new trading session"
    if status == "S":
        number = meo.states.trading_session(engine)
        return f"engine {engine} is in trading session {number}; ask for that one, or for 0"
    number = meo.streams[engine].next
    return (
        f"the sequence number is too high for engine {engine}; ask for {number} at most, or for 1"
    )


def stream_status(meo: MeoSession, engine: int, trading_session: int, sequence: int) -> str:
    """One engine's Recoverable error status in the Login Response, or a space (ESesM 3.2.2)."""
    if engine in meo.states.down:
        return "U"
    if trading_session != 0 and trading_session != meo.states.trading_session(engine):
        return "S"
    return "N" if sequence > meo.streams[engine].next else encode.OK
