"""An operation can be performed with no HTTP, under the same rules."""

import pytest

from pearlgate.gateway.operations.base import Caller, Refused
from pearlgate.gateway.operations.market import Halt
from pearlgate.gateway.operations.orders import Cancel, Fill


async def refusal(caller, operation):
    with pytest.raises(Refused) as raised:
        await caller.perform(operation)
    return raised.value.kind, raised.value.field, raised.value.cause, raised.value.cure


async def test_the_client_hears_of_it(exchange, alpha):
    await alpha.buy("A", 100, "IBM", "10.00")
    await Caller(exchange.server.gateway).perform(Fill(order_id=1, size=40))
    await Caller(exchange.server.gateway, "ALPHA").perform(Cancel(order_id=1))
    assert (await alpha.reports())[1:] == ["cancelled A H"]
    assert (await exchange.get("/orders/1"))["executed"] == 40


async def test_a_refusal_is_data(exchange):
    found = await refusal(Caller(exchange.server.gateway), Halt(symbol="ibm"))
    assert found == ("not_found", "symbol", "'ibm' is not listed", "did you mean 'IBM'?")


async def test_a_firm_is_held_to_its_own(exchange, alpha):
    await alpha.buy("A", 100, "IBM", "10.00")
    bravo = Caller(exchange.server.gateway, "BRAVO")
    assert (await refusal(bravo, Halt(symbol="IBM")))[0] == "forbidden"
    assert (await refusal(bravo, Cancel(order_id=1)))[:2] == ("not_found", "order_id")
    assert await exchange.book("IBM") == (["100@10.00"], [])


async def test_a_body_cannot_name_a_term_of_the_path(exchange):
    response = await exchange.request("POST", "/api/market/IBM/halt", json={"symbol": "MSFT"})
    assert response.json() == {
        "detail": "symbol: unknown key; the choices are kind",
        "problems": [{"field": "symbol", "cause": "unknown key", "cure": "the choices are kind"}],
    }
