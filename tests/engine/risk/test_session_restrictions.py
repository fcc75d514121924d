"""The early and late trading session restrictions."""

import pytest


class Desk:
    def __init__(self, config, start, via):
        self._config, self._start, self.via = config, start, via

    async def begin(self, when):
        self._config["exchange"]["start"] = when if "T" in when else f"2026-03-02T{when}"
        self.exchange = await self._start()
        self.alpha = await self.exchange.trader(f"alpha-{self.via}")
        return self.alpha

    async def set(self, scope, **keys):
        name = "ALFA" if scope == "mpid" else f"alpha-{self.via}"
        await self.exchange.call("PATCH", f"/risk/{scope}/{name}", keys)

    async def to(self, when):
        await self.exchange.call("POST", "/clock", {"to": when})
        return await self.alpha.reports()

    async def buy(self, client_id, tif="gtx", **terms):
        return await self.alpha.buy(client_id, 100, "IBM", "10.00", tif=tif, **terms)


@pytest.fixture
def desk(config, start, via):
    return Desk(config, start, via)


async def test_early_restriction_lets_only_rho_through(desk):
    alpha = await desk.begin("04:00:00")
    assert await desk.buy("OLD") == ["accepted OLD"]
    await desk.set("mpid", early_restriction=True)
    for tif in ("day", "gtx", "ioc", "fok"):
        assert await desk.buy("B", tif) == ["rejected B #"]
    assert await desk.buy("R", "rho") == ["accepted R"]
    assert await desk.buy("OTHER", mpid="ALFB") == ["accepted OTHER"]
    assert await alpha.replace("R2", "R", "buy", 100, "IBM", "10.00", tif="day") == [
        "rejected R2 $"
    ]
    assert await alpha.replace("O2", "OLD", "buy", 50, "IBM", "10.00") == ["rejected O2 $"]
    assert await alpha.cancel("C", "OLD", "IBM") == ["cancelled OLD U"]
    assert await desk.to("09:29:59") == []
    assert await desk.buy("B") == ["rejected B #"]
    assert await desk.to("09:30:00") == []
    assert await desk.buy("B") == ["accepted B"]


async def test_the_later_end_time_holds(desk):
    await desk.begin("06:59:59")
    await desk.set("mpid", early_restriction=True, early_restriction_end="05:00:00")
    assert await desk.buy("B0") == ["accepted B0"]
    await desk.set("session", early_restriction=True, early_restriction_end="07:00:00")
    assert await desk.buy("B1") == ["rejected B1 #"]
    for index, when in enumerate(["07:00:00", "07:00:01"], 1):
        await desk.to(when)
        assert await desk.buy(f"B{index}") == [f"accepted B{index}"]


async def test_an_order_queued_for_the_early_session_is_cancelled(desk):
    await desk.begin("03:59:59")
    await desk.set("session", early_restriction=True)
    assert await desk.buy("B") == ["accepted B"]
    assert await desk.buy("R", "rho") == ["accepted R"]
    assert await desk.to("04:00:00") == ["cancelled B @"]


@pytest.mark.parametrize(("date", "close"), [("2026-03-02", 16), ("2026-11-27", 13)])
async def test_late_restriction_starts_at_the_close(desk, date, close):
    await desk.begin(f"{date}T{close - 1}:59:59")
    await desk.set("mpid", late_restriction=True)
    assert await desk.buy("B") == ["accepted B"]
    assert await desk.buy("OTHER", mpid="ALFB") == ["accepted OTHER"]
    assert await desk.to(f"{close}:00:00") == ["cancelled B #"]
    assert await desk.buy("B2") == ["rejected B2 $"]
    assert await desk.buy("O2", mpid="ALFB") == ["accepted O2"]


async def test_the_earlier_offset_holds_every_day(desk):
    alpha = await desk.begin("15:00:00")
    await desk.set("mpid", late_restriction=True, late_restriction_offset="02:00:00")
    await desk.set("session", late_restriction=True, late_restriction_offset="00:30:00")
    for date in ("2026-03-02", "2026-03-03"):
        await desk.exchange.call("POST", "/clock", {"to": f"{date}T16:29:59"})
        if date == "2026-03-03":
            alpha = desk.alpha = await desk.exchange.trader(f"alpha-{desk.via}")
        assert await desk.buy("B") == ["accepted B"]
        assert await desk.to("16:30:00") == ["cancelled B #"]
        assert await desk.buy("B2") == ["rejected B2 $"]
        assert await desk.to("16:30:01") == []
        assert await alpha.buy("B2", 1, "IBM", "10.00", tif="ioc") == ["rejected B2 $"]


async def test_a_late_restriction_takes_effect_at_once(desk):
    await desk.begin("17:00:00")
    await desk.buy("B")
    await desk.exchange.call("POST", "/market/IBM/halt", {"kind": "regulatory"})
    await desk.buy("QUEUED")
    await desk.set("session", late_restriction=True)
    assert sorted(await desk.alpha.reports()) == ["cancelled B #", "cancelled QUEUED #"]
    await desk.set("session", late_restriction=False)
    assert await desk.buy("B2") == ["accepted B2"]
