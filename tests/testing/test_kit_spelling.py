"""Words, prices and sizes as people write them."""

from decimal import Decimal

import pytest

from pearlgate.clients import MeoClient
from pearlgate.testing import Refused


async def test_a_trader_takes_any_case_and_any_kind_of_number(exchange, alpha):
    for price in (189, 189.1, Decimal("1.891E+2"), "$189.10", " $ 189.1 "):
        order = await alpha.order("BUY", "1,000", "AAPL", price, tif="Day")
        assert (order.price, order.leaves) == (189 if price == 189 else Decimal("189.1"), 1000)
    new = await alpha.replace(order, "2,000", Decimal("19E+1"))
    assert (new.kind, new.price, new.leaves) == ("replaced", 190, 2000)
    short = await alpha.order("Short Exempt", 100.0, "MSFT", "$1,000.50", tif="IOC")
    assert short.price == Decimal("1000.50")
    assert (await alpha.expect("CANCELLED", short)).leaves == 0


async def test_a_wrong_word_names_the_choices_and_sends_nothing(alpha):
    with pytest.raises(ValueError, match=r"'bid' is not a side: .* buy, sell, short, short_exempt"):
        await alpha.order("bid", 100, "AAPL", 190)
    with pytest.raises(ValueError, match=r"'gtc' is not a time in force: .*ioc"):
        await alpha.order("buy", 100, "AAPL", 190, tif="gtc")
    with pytest.raises(ValueError, match="None is not a side"):
        alpha.raw.replace("B2", "B1", None, 100, "AAPL", 190)
    assert await alpha.reports() == []


@pytest.mark.parametrize(
    ("size", "price"), [(100, "1,90"), ("1,00", 190), (100.5, 190), (100, 190.1 + 0.2), (True, 190)]
)
async def test_a_doubtful_number_is_never_guessed_at(exchange, alpha, via, size, price):
    if via == "meo":
        with pytest.raises(ValueError, match=r"is not a (price|size)"):
            await alpha.order("buy", size, "AAPL", price)
    else:
        assert (await alpha.order("buy", size, "AAPL", price)).kind == "rejected"
    assert exchange.market.book("AAPL").bids == []


async def test_the_meo_client_names_what_it_does_not_know(exchange):
    client = MeoClient(
        exchange.host, exchange.meo_port, "ALPH1", "HOST1", mpid="ALFA", protocol="meo2.7"
    )
    await client.login()
    with pytest.raises(ValueError, match=r"'APPL' is not a symbol: .*AAPL"):
        client.new_order("B1", "buy", 100, "APPL", 190)
    with pytest.raises(ValueError, match=r"'N9' is not a message type: .*N1"):
        client.send("N9")
    with pytest.raises(ValueError, match="needs the field 'original_id'"):
        client.send("co", client_id="C1", symbol="AAPL")
    with pytest.raises(ValueError, match="is not a packet type"):
        client.send_packet("?")
    await client.drop()


def test_the_market_takes_them_too(exchange):
    market = exchange.market
    market.quote("AAPL", 189, 190.1, bid_size="1,000", venue="q")
    market.last_sale("AAPL", "$189.50", "2,000")
    market.bands("AAPL", 170, "$1,200")
    raw = exchange.api("get", "books/AAPL")
    quote = raw["quotes"]["Q"]
    assert (quote["bid"], quote["ask"], quote["bid_size"]) == ("189.00", "190.10", 1000)
    assert (raw["last_sale"]["price"], raw["bands"]["upper"]) == ("189.50", "1200.00")
    market.halt("F", "LULD pause")
    assert market.book("F").status == "halted"
    market.auction("F", "REOPEN", 12, "1,000")
    assert market.book("F").status != "halted"
    with pytest.raises(Refused, match="luld_pause"):
        market.halt("F", "lunch")
    with pytest.raises(Refused, match="reopen"):
        market.auction("F", "noon", 12, 100)
    exchange.faults.reject("alpha-fix", "M", "1,000", "nr")


def test_risk_settings_take_them_too(exchange):
    risk = exchange.risk
    risk.set("MPID", "ALFA", max_order_size="1,000", max_limit_notional=250_000, adv_minimum=1000)
    risk.set("Mpid", "ALFA", price_protection=[{"range": 2, "dollars": 0.5}], adv_symbols={"F": 1})
    risk.add("MPID", "ALFA", "ADV_SYMBOLS", "IBM", 2.5)
    risk.set("SESSION", "alpha-fix", stp_level="FIRM", stp_action="Newest")
    now = risk.get("MPID", "ALFA")
    assert (now["max_order_size"], Decimal(now["max_limit_notional"])) == (1000, 250_000)
    assert Decimal(now["price_protection"][0]["dollars"]) == Decimal("0.5")
    assert {key: float(each) for key, each in now["adv_symbols"].items()} == {"F": 1, "IBM": 2.5}
    assert risk.get("session", "alpha-fix")["stp_action"] == "newest"
    with pytest.raises(Refused, match="mpid"):
        risk.get("desk", "ALFA")
