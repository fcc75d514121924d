"""Rules of every kind among halts, bands, failures and the operator's own adjustments."""

from random import Random

from pearlgate.engine.model.faults import FailEngine

KINDS = [{}, {}, {"tif": "ioc"}, {"tif": "fok"}, {"displayed": False}, {"peg": "M"}, {"peg": "R"}]
KINDS += [{"iso": True}, {"max_floor": 100}, {"routing": "R", "strategy": "P"}]
FILL = {"do": "fill", "through": True}
THEN = {
    200: [FILL | {"pieces": 2}, {"do": "bust", "after": 1}],
    300: [FILL | {"percent": 50}, {"do": "correct", "size": 50, "after": 2}, {"do": "bust"}],
    400: [FILL | {"size": 100, "price": "10.00"}, FILL | {"after": 1}, {"do": "cancel"}],
    500: [{"do": "reject"}],
}


async def test_the_last_sale_and_each_orders_total_agree_with_the_trades(rules, exchange, via):
    """The fixture also verifies the journal."""
    traders = [await exchange.trader(name) for name in (f"alpha-{via}", "bravo-meo")]
    gateway, random = exchange.server.gateway, Random(via)
    market = gateway.exchange.listings.by_ticker["IBM"].market
    for size, then in THEN.items():
        await rules.add(*then, session=f"alpha-{via}", size=size)
    await rules.add(FILL | {"size": 100}, {"do": "bust", "after": 1}, type="cancel")

    def price():
        return f"{random.randint(996, 1004) / 100:.2f}"

    def operate(method, path, body=None):
        return exchange.request(method, f"/api{path}", json=body)

    for number in range(250):
        trader, side = random.choice(traders), random.choice(["buy", "sell", "short"])
        terms = side, random.randint(2, 5) * 100, "IBM"
        await trader.order(f"N{number}", *terms, price(), **random.choice(KINDS))
        trade = max(gateway.exchange.bus.last_trade - random.randint(0, 3), 1)
        match random.randrange(14):
            case 0:
                await trader.replace(f"R{number}", f"N{number}", *terms, price())
            case 1:
                await trader.cancel(f"C{number}", f"N{number}", "IBM")
            case 2:
                await exchange.quote("IBM", *sorted([price(), price()], key=float))
            case 3:
                await operate("POST", f"/trades/{trade}/bust")
            case 4:
                await operate("POST", f"/trades/{trade}/correct", {"size": random.choice([9, 100])})
            case 5:
                firm = random.choice(["ALPHA", "BRAVO"])
                await operate(
                    "POST", "/mass-cancel", {"scope": "firm", "name": firm, "action": "cancel"}
                )
            case 6:
                await operate("PUT", "/market/IBM/short-sale-period", {"active": number % 2 == 0})
            case 7:
                await operate("POST", "/market/IBM/halt")
                await rules.wait(1)
                await operate("POST", "/market/IBM/resume")
            case 8:
                await operate("PUT", "/market/IBM/bands", {"lower": "9.98", "upper": "10.03"})
            case 9 if number > 240:
                gateway.sequencer.turn(FailEngine(1))
                await rules.wait(3)
                break
            case _:
                await rules.wait(0.5)
        trades = (await exchange.get("/trades", limit=1000))["items"]
        standing = [each for each in trades if each["status"] != "busted"]
        lots = [each["id"] for each in standing if each["size"] >= 100]
        assert market.last_sale.trade_id == max(lots, default=0)
    await rules.wait(5)
    trades = (await exchange.get("/trades", limit=1000))["items"]
    for order in (await exchange.get("/orders", limit=1000))["items"]:
        sizes = [
            each["size"]
            for each in trades
            for side in ("buy", "sell")
            if each["status"] != "busted" and each[side] and each[side]["order_id"] == order["id"]
        ]
        assert order["executed"] == sum(sizes), order
