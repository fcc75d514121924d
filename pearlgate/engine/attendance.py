"""Who is connected, and the cancels that follow a disconnect or a system failure."""

from typing import final

from pearlgate.engine.mass_cancels import MassCancels
from pearlgate.engine.model import reasons
from pearlgate.engine.model.reasons import Reason
from pearlgate.engine.model.reference import Directory, Session
from pearlgate.engine.risk.protections import Protections


@final
class Attendance:
    def __init__(self, directory: Directory, mass: MassCancels, risk: Protections) -> None:
        self.connected: set[str] = set()
        self._directory = directory
        self._mass = mass
        self._risk = risk

    def connect(self, session: Session) -> None:
        self.connected.add(session.name)
        if self._risk.blocks.lost_drops.pop(session.name, None) is not None:
            self._risk.changed = True

    def disconnect(self, sessions: list[Session]) -> None:
        self.connected -= {session.name for session in sessions}
        acod = [session for session in sessions if session.acod]
        for drop in acod:
            if drop.covers:
                self._risk.blocks.lost_drops[drop.name] = drop.covers
                self._risk.changed = True
        self._cancel(acod, reasons.BY_ACOD, reasons.BY_DROP_ACOD)

    def recover(self) -> None:
        """After a crash: ACOSF, and then ACOD for those that were connected."""
        sessions = self._directory.sessions
        self.lose_engine(0)
        self.disconnect([each for each in sessions if each.name in self.connected])
        self.connected.clear()

    def lose_engine(self, engine: int) -> None:
        """ACOSF, on one matching engine or, with 0, on all."""
        acosf = [each for each in self._directory.sessions if each.acosf]
        self._cancel(acosf, reasons.BY_ACOSF, reasons.BY_DROP_ACOSF, engine)

    def _cancel(
        self, sessions: list[Session], own: Reason, for_drop: Reason, engine: int = 0
    ) -> None:
        self._mass.cancel_sessions(sessions, own, engine)
        covered = sorted({name for session in sessions for name in session.covers})
        self._mass.cancel_sessions(
            [self._directory.session_named[name] for name in covered], for_drop, engine
        )
