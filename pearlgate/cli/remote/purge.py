"""`pearlgate purge`: one mass cancel through a purge port."""

from pearlgate.cli.common.tables import Report, coded, print_reports
from pearlgate.cli.common.target import Target
from pearlgate.cli.remote.login import meo_login, new_client_id, run_logged_in
from pearlgate.engine.model.values import NO_GROUP, PurgeAction
from pearlgate.errors import UserError

_ACTIONS = {
    "cancel": PurgeAction.CANCEL,
    "block": PurgeAction.BLOCK,
    "cancel_and_block": PurgeAction.CANCEL_AND_BLOCK,
    "reset": PurgeAction.UNBLOCK,
}


def send_purge(action: str, group: str | None, target: Target) -> bool:
    """Return whether every engine accepted it."""
    if group is not None and not (len(group) == 1 and group.isascii() and group.isalnum()):
        raise UserError(f"--group: {group!r} is not one letter or digit")
    client_id = new_client_id()
    request = _send(client_id, _ACTIONS[action], group or NO_GROUP, target)
    reports = run_logged_in(request, target, "the purge was sent but not answered")
    groups = f"purge group {group}" if group else "all purge groups"
    print_reports(f"{action} {target.mpid}, {groups}", client_id, target, reports)
    return all(report.what == "accepted" for report in reports)


async def _send(client_id: str, action: str, group: str, target: Target) -> list[Report]:
    async with meo_login(target) as client:
        client.mass_cancel(client_id, action, group)
        messages = await client.logout()
    return [
        Report("accepted", f"engine {engine}")
        if status == " "
        else Report("rejected", f"engine {engine}, {coded('XR', status)}")
        for message in messages
        if message.type == "XR" and message.client_id == client_id
        for engine, status in enumerate(message.statuses.ljust(message.engines), 1)
    ]
