"""Playing a scenario through the API."""

import tomllib
from contextlib import suppress

from pearlgate.clients.base import Disconnected

EXAMPLE = """
[[rules]]
when = { session = "alpha-fix", type = "new_order", size = 200 }
then = [{ do = "fill", percent = 50 }, { after = 2, do = "cancel" }]

[[steps]]
expect = "new_order"
session = "alpha-fix"
size = 300
name = "first"

[[steps]]
do = "fill"
order = "first"
size = 100

[[steps]]
at = "10:05:00"
do = "halt"
symbol = "AAPL"
"""
FILL_ALL = {"then": [{"do": "fill"}]}


def example_for(session):
    return tomllib.loads(EXAMPLE.replace("alpha-fix", session))


async def begin(exchange, session, *steps, **keys):
    body = {"session": session, "steps": list(steps), "timeout": 20} | keys
    return await exchange.call("POST", "/scenarios", body)


async def ended(exchange, run):
    return await exchange.get(f"/scenarios/{run['id']}", wait=True)


async def passes(exchange, run):
    run = await ended(exchange, run)
    assert run["passed"], [(x["name"], x["outcome"], x["detail"]) for x in run["steps"]]
    return run


def outcomes(run):
    return [step["outcome"] for step in run["steps"]]


async def reports_until_dropped(trader):
    reports = []
    with suppress(Disconnected):
        while True:
            reports.append(trader.describe(await trader.client.receive()))
    return [each for each in reports if each]
