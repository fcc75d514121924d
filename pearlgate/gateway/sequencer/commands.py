"""Commands made again from their journal rows."""

from collections.abc import Callable

from pearlgate.engine.model.commands import Command, Presence
from pearlgate.engine.model.order import Order
from pearlgate.gateway.sequencer.members import Members
from pearlgate.journal.schema.commands import CommandRow, Request, is_request
from pearlgate.journal.tables.command_rows import command_from
from pearlgate.protocols.fix import requests as fix_requests
from pearlgate.protocols.fix.message import Message
from pearlgate.protocols.meo import legacy
from pearlgate.protocols.meo import requests as meo_requests


def command_of(row: CommandRow, members: Members, order_of: Callable[[int], Order]) -> Command:
    if is_request(row):
        return _decoded(Request(*row), members)
    command = command_from(row, members.fix_port.directory, order_of)
    if isinstance(command, Presence) and (meo := members.meo.get(command.session.name)):
        meo.legacy = command.version == legacy.VERSION  # which decides how its requests are read
    return command


def _decoded(request: Request, members: Members) -> Command:
    directory, data = members.fix_port.directory, request.data
    session = directory.session_named[request.session]
    meo = members.meo.get(session.name)
    if meo is not None or session is directory.house:
        is_legacy = meo is not None and meo.legacy
        return meo_requests.decode(data[:2].decode(), data, session, directory, is_legacy)
    fix = members.fix_port.sessions[session.login]
    return fix_requests.decode(Message(data), session, directory, fix.dialect.stock, fix.now.market)
