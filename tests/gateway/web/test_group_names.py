"""A risk group's name is its firm's own."""

from contextlib import closing

import pytest

from pearlgate.errors import UserError
from pearlgate.gateway.sequencer.verify import verify
from pearlgate.journal.store.log import Log
from support.config import write_config


def credit(firm, limit="1500"):
    group = {"name": "credit", "scope": "firm", "members": [firm], "metric": "gross_open"}
    return group | {"limit": limit, "action": "block"}


async def restart(exchange):
    await exchange.stop()
    write_config(exchange.path.parent, exchange.config)
    await exchange.start()


async def states(exchange):
    return [(g["firm"], g["limit"], g["tripped"]) for g in await exchange.get("/risk-groups")]


async def all_that_bravo_learns(exchange):
    answers = []
    for method, path, body in [
        ("GET", "/risk-groups/credit", None),
        ("DELETE", "/risk-groups/ALPHA:credit", None),
        ("POST", "/risk-groups", credit("BRAVO")),
        ("POST", "/risk-groups", credit("BRAVO")),
        ("PATCH", "/risk-groups/credit", {"limit": "900"}),
        ("PATCH", "/risk-groups/credit", {"name": "other"}),
        ("POST", "/risk-groups/credit/reset", None),
        ("GET", "/risk-groups/credit@2", None),
        ("GET", "/risk/firm/BRAVO/usage", None),
        ("GET", "/risk-groups", None),
    ]:
        response = await exchange.request(method, f"/api{path}", "bravo", json=body)
        answers.append((response.status_code, response.json()))
    return answers


async def test_no_answer_depends_on_another_firms_name(exchange):
    alone = await all_that_bravo_learns(exchange)
    assert [status for status, _ in alone] == [404, 404, 200, 409, 200, 422, 200, 404, 200, 200]
    await exchange.call("DELETE", "/risk-groups/credit", token="bravo")
    await exchange.call("POST", "/risk-groups", credit("ALPHA"), "alpha")
    assert await all_that_bravo_learns(exchange) == alone

    bravo = await exchange.trader("bravo-fix")
    await bravo.buy("A", 100, "IBM", "10.00")
    await bravo.buy("B", 100, "IBM", "10.00")
    assert "risk group credit has passed" in bravo.messages[-1][58]
    audit = (await exchange.get("/audit", "bravo"))["items"]
    assert {each["target"] for each in audit} == {"risk-groups/credit"}
    assert "credit@" not in str(await exchange.get("/alerts", "bravo"))


async def test_the_operator_names_one_of_two(exchange):
    for firm in ("ALPHA", "BRAVO"):
        await exchange.call("POST", "/risk-groups", credit(firm))
    response = await exchange.request("DELETE", "/api/risk-groups/credit")
    assert response.status_code == 409 and "ALPHA:credit or BRAVO:credit" in response.text
    moved = {"members": ["ALPHA"]}
    response = await exchange.request("PATCH", "/api/risk-groups/BRAVO:credit", json=moved)
    assert response.status_code == 409
    await exchange.call("PATCH", "/risk-groups/BRAVO:credit", {"limit": "7"})
    metrics = (await exchange.request("GET", "/api/metrics")).text
    for firm in ("ALPHA", "BRAVO"):
        assert f'pearlgate_risk_group_tripped{{firm="{firm}",group="credit"}}' in metrics
    await exchange.call("DELETE", "/risk-groups/ALPHA:credit")
    await restart(exchange)
    assert (await exchange.get("/risk-groups/credit"))["limit"] == "7"


async def test_each_keeps_its_own_trip_and_changes_when_the_file_is_reordered(start, config):
    config["risk_groups"] = [credit("ALPHA"), credit("BRAVO")]
    exchange = await start()
    await exchange.call("PATCH", "/risk-groups/credit", {"limit": "900"}, "bravo")
    await (await exchange.trader("bravo-fix")).buy("B", 100, "IBM", "10.00")
    config["risk_groups"].reverse()
    await restart(exchange)
    assert await states(exchange) == [("ALPHA", "1500", False), ("BRAVO", "900", True)]
    del config["risk_groups"][1]
    await restart(exchange)
    assert await states(exchange) == [("BRAVO", "900", True)]
    await exchange.stop()
    with closing(Log(exchange.data_dir, read_only=True)) as log:
        verify(log)


async def test_a_new_group_in_the_file_leaves_another_firms_alone(exchange, config):
    await exchange.call("POST", "/risk-groups", credit("BRAVO", "900"), "bravo")
    config["risk_groups"] = [credit("ALPHA")]
    for _ in range(2):
        await restart(exchange)
        assert await states(exchange) == [("ALPHA", "1500", False), ("BRAVO", "900", False)]


async def test_one_firm_cannot_use_a_name_twice_in_the_file(start, config):
    config["risk_groups"] = [credit("ALPHA"), credit("ALPHA")]
    with pytest.raises(UserError, match=r"risk_groups\[2\].name: 'credit' is already used"):
        await start()
