"""A Full Service Port or a Priority Purge Port (MEO 1.4)."""

from typing import final

from pearlgate.engine.model.reference import Directory, Session
from pearlgate.protocols.esesm.port import Port
from pearlgate.protocols.link import Link
from pearlgate.protocols.meo import encode, legacy
from pearlgate.protocols.meo.session import MeoSession


@final
class MeoPort(Port):
    """This port serves either all the full service sessions or all the purge sessions."""

    def __init__(
        self,
        directory: Directory,
        sessions: list[MeoSession],
        login_seconds: float,
        idle_seconds: float,
        purge_rate: int,
        purge_bar_seconds: float,
    ) -> None:
        versions = [encode.VERSION, legacy.VERSION]
        super().__init__(versions, directory.engines, login_seconds, idle_seconds)
        self.directory = directory
        self.purge_rate = purge_rate
        self.purge_bar_seconds = purge_bar_seconds
        self.sessions = {meo.session.name: meo for meo in sessions}
        for meo in sessions:
            self.allow(meo.session, meo.credentials)

    def link_of(self, session: Session) -> Link | None:
        return self.sessions[session.name].link
