"""Reading /api/events."""

import asyncio
import json
from contextlib import asynccontextmanager

import httpx

from support.running import HOST


@asynccontextmanager
async def listening(exchange, token="operator"):
    url, headers = (
        f"http://{HOST}:{exchange.ports['http']}/api/events",
        {"Authorization": f"Bearer {token}"},
    )
    async with (
        httpx.AsyncClient(trust_env=False, verify=False) as http,
        http.stream("GET", url, headers=headers) as response,
    ):
        assert response.headers["Content-Type"].startswith("text/event-stream")
        yield response.aiter_lines()


async def until_marker(exchange, *streams):
    """Each stream's events so far. A quote in SPY, which everyone hears of, marks the end."""
    await exchange.quote("SPY", "519.00", "521.00")
    async with asyncio.timeout(10):
        return [await _read(lines) for lines in streams]


async def _read(lines):
    events, name = [], None
    while True:
        field, _, value = (await anext(lines)).partition(": ")
        if field == "event":
            name = value
        elif field == "data":
            event = json.loads(value)
            assert event["type"] == name
            if event.get("symbols") == ["SPY"]:
                return events
            if event.get("target") != "market/SPY":  # the marker's own audit entry
                events.append(event)
