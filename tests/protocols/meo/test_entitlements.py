"""Notifications and requests that a session has switched off."""

import pytest

from support.config import session_in
from support.meo_spec import login
from support.meo_wire import (
    SELL,
    cancel,
    cancel_by_id,
    mass_cancel,
    modify,
    order,
    side_purge,
    types,
)

NOTIFICATIONS = {"SN", "O1", "MN", "XN", "P1", "RA", "E1"}
REQUESTS = {
    "new": ("NR", order("B")),
    "modify": ("MR", modify("M", "none")),
    "cancel": ("CR", cancel("C", "none")),
    "cancel_by_id": ("CQ", cancel_by_id("C", 99)),
    "side_purge": ("SR", side_purge("P", side=1)),
}


@pytest.mark.parametrize("off", ["SN", "O1", "MN", "XN", "E1", "SN O1 MN XN P1 RA E1"])
async def test_a_notification_that_is_off_takes_no_number(serve, config, off):
    session_in(config, "alpha-meo")["notifications"] = sorted(NOTIFICATIONS - set(off.split()))
    wires = await serve()
    wire, bravo = await wires.connect(), await wires.login("bravo-meo")
    items = await wire.ask(login("ALPH1", (1, 0)), order("B"), modify("M", "B", size=200))
    assert types(await bravo.ask(order("S", mpid="BRVO", instructions=SELL))) == "NR O1 E1"
    items = [item for item in items + await wire.ask(cancel("C", "M")) if "at" in item]
    everything = ["SN", "SU", "SU", "SU", "NR", "O1", "P1", "MR", "MN", "P1", "E1", "CR", "XN"]
    # The P1 of a new or modified order cannot be switched off.
    kept = [kind for kind in everything if kind == "P1" or kind not in off]
    assert [(item["type"], item["at"]) for item in items] == [
        (kind, (1, n)) for n, kind in enumerate(kept, 1)
    ]


@pytest.mark.parametrize("off", REQUESTS)
async def test_a_request_that_is_off_is_rejected(serve, config, off):
    session_in(config, "alpha-meo")["requests"] = [name for name in REQUESTS if name != off]
    wire = await (await serve()).login()
    items = await wire.ask(*(data for _, data in REQUESTS.values()))
    refused = [(item["type"], item["at"]) for item in items if item.get("status") == "P"]
    assert refused == [(REQUESTS[off][0], None)]


async def test_a_purge_session_can_have_mass_cancel_off(serve, config):
    session_in(config, "alpha-purge")["requests"] = []
    purge = await (await serve()).login("alpha-purge")
    [response] = await purge.take(1, mass_cancel("Q"))
    assert response["statuses"] == "PP".ljust(24)
