"""After every step of the seeded mix, `W` and `X` alone give the engine's displayed book."""

import os
from collections import Counter, defaultdict
from contextlib import closing
from decimal import Decimal
from itertools import product

import pytest

from pearlgate.engine.model.commands import Advance
from pearlgate.engine.model.faults import FailEngine
from pearlgate.engine.model.prices import DOLLAR
from pearlgate.journal.store import records
from support.fix_market import Book, Subscriber, request
from support.flow import Flow, displayed_orders, submit

SEEDS = int(os.environ.get("PEARLGATE_SEEDS", 4))
STEPS = 300
# A session may have eight subscriptions to a symbol, so each update type has its own.
FORMS = {f"{depth}{by_price}": (depth, by_price) for depth, by_price in product((0, 1, 2), "YN")}


def expected(engine, depth, by_price):
    tickers = {symbol.id: symbol.ticker for symbol in engine.directory.symbols}
    levels = defaultdict(list)
    for (symbol, letter, price), queue in displayed_orders(engine).items():
        levels[tickers[symbol], "0" if letter == "B" else "1"].append(
            (Decimal(price) / DOLLAR, queue)
        )
    sides = defaultdict(list)
    for key, side in levels.items():
        for price, queue in sorted(side, reverse=key[1] == "0")[: depth or None]:
            if by_price == "Y":
                sides[key].append((price, None, sum(size for _, size in queue), len(queue)))
            else:
                sides[key] += [(price, name, size, 1) for name, size in queue]
    return sides


def traded_here(gateway):
    sizes = defaultdict(list)
    for _, payload, _ in gateway.journal.log.scan(gateway.journal.log.first()):
        for row in records.decode(payload).tables().executions:
            sizes[f"T{row.trade_id}"].append(row.size)
    return {trade: both[0] for trade, both in sizes.items() if len(both) == 2}


@pytest.mark.parametrize("seed", range(SEEDS))
async def test_every_form_gives_the_displayed_book(config, start, seed):
    hour = 3 + seed * 5 % 13 if seed % 2 else 10  # only an odd seed's clock moves
    config["exchange"]["start"] = f"2026-03-02T{hour:02}:45:00"
    for update in "01":
        session = {"name": f"md{update}", "firm": "BRAVO", "comp_id": f"MD{update}"}
        config["sessions"].append(session | {"protocol": "fix", "dialect": "fix42"})
    exchange, flow, seen = await start(), Flow(seed), Counter()
    gateway = exchange.server.gateway
    engine, symbols = gateway.exchange, [each.ticker for each in gateway.exchange.directory.symbols]
    books = {(update, name): Book() for update in "01" for name in FORMS}
    with closing(Subscriber(exchange, "MD0")) as full, closing(Subscriber(exchange, "MD1")) as part:
        clients = {"0": full, "1": part}

        async def read():
            for update, client in clients.items():
                for message in await client.messages():
                    books[update, message[262]].apply(message)
                    seen.update(entry.get(279) for entry in message.entries)

        for step in range(STEPS):
            if step % 110 == 0:  # the later ones join a book that has orders
                for update, client in clients.items():
                    await client.logon()
                    for name, (depth, by_price) in FORMS.items():
                        client.send("V", request(name, 1, depth, update, by_price, "012", symbols))
                await read()
            gateway.clock.manual_time = gateway.clock.now.market + flow.pause()
            gateway.sequencer.turn(Advance())
            submit(gateway, flow.next(engine))
            if not engine.hours.takes_logins():
                break
            if step % 97 == 96:
                gateway.sequencer.run(FailEngine(1))
                gateway.sequencer.run(gateway.restoring(1))
            await read()
            for (update, name), book in books.items():
                assert book.shown() == expected(engine, *FORMS[name]), (step, update, name)
    trades = traded_here(gateway)
    assert all(book.trades == trades for book in books.values())
    assert seen["0"] > 10 and seen["2"] > 10
