"""The test symbol throttle (MEO 4.1.2, 4.1.4, 4.1.6, 4.1.8 and 4.1.12)."""

import pytest

from pearlgate.settings.load import load_configuration
from support.config import base_config, write_config

SYMBOLS = "symbol,close,test\nZVZZT,10.00,true\nIBM,10.00,\nZXZZT,10.00,true\n"


@pytest.fixture
async def exchange(start, config):
    config["exchange"]["test_symbol_rate"] = 3
    return await start(SYMBOLS)


async def use_up(trader):
    assert await trader.buy("B1", 100, "ZVZZT", "9.00") == ["accepted B1"]
    assert await trader.buy("B2", 100, "ZXZZT", "9.00") == ["accepted B2"]
    assert await trader.cancel("C2", "B2", "ZXZZT") == ["cancelled B2 U"]


async def test_orders_modifies_and_cancels_wait_for_the_second_to_pass(exchange, alpha, bravo):
    await use_up(alpha)
    await exchange.call("POST", "/clock", {"by": 0.999})
    assert await alpha.buy("B3", 100, "ZVZZT", "9.00") == ["rejected B3 E"]
    assert await alpha.replace("R1", "B1", "buy", 50, "ZVZZT", "9.00") == ["rejected R1 E"]
    assert await alpha.cancel("C1", "B1", "ZVZZT") == ["rejected C1 E"]
    assert await alpha.buy("B4", 100, "IBM", "9.00") == ["accepted B4"]
    assert await bravo.buy("B5", 100, "ZVZZT", "9.00") == ["accepted B5"]

    await exchange.call("POST", "/clock", {"by": 0.001})  # What was refused has not been counted.
    assert await alpha.cancel("C1", "B1", "ZVZZT") == ["cancelled B1 U"]


async def test_so_do_a_cancel_by_id_and_a_side_purge_but_not_a_mass_cancel(exchange):
    alpha = await exchange.trader("alpha-meo")
    await use_up(alpha)
    alpha.client.send("CX", client_id="X", order_id=alpha.order_ids["B1"], symbol="ZVZZT")
    alpha.client.send("XS", client_id="S", symbol="ZVZZT", side={}, price=0)
    answers = [await alpha.client.receive() for _ in range(2)]
    assert [(each.type, each.status) for each in answers] == [("CQ", "E"), ("SR", "E")]
    purge = await exchange.login("alpha-purge")
    purge.mass_cancel("all", "M")
    await purge.receive()
    assert await alpha.reports() == ["cancelled B1 P"]


async def test_a_restart_keeps_the_count(exchange, alpha):
    await use_up(alpha)
    for _ in range(2):
        await exchange.stop()
        await exchange.start()
    await alpha.reconnect()
    assert await alpha.buy("B3", 100, "ZVZZT", "9.00") == ["rejected B3 E"]


@pytest.mark.parametrize(("clock", "rate"), [("open", 1000), ("wall", 1000), ("manual", 0)])
def test_by_default_it_is_off_only_where_time_stands_still(tmp_path, clock, rate):
    config = base_config()
    if clock != "manual":
        config["exchange"] = {"clock": clock}
    assert load_configuration(write_config(tmp_path, config)).parameters.test_symbol_rate == rate


async def test_with_it_off_nothing_is_refused(start, via):
    alpha = await (await start(SYMBOLS)).trader(f"alpha-{via}")
    for number in range(1001):
        alpha.send_order(f"B{number}", "buy", 100, "ZVZZT", "9.00", "day", {})
    assert await alpha.reports() == [f"accepted B{number}" for number in range(1001)]
