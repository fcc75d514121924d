"""`feed` with LOBSTER's files. The rows are made up."""

import asyncio
import gzip
import json
import signal
from collections import Counter
from random import Random
from subprocess import PIPE

import pytest

from pearlgate.errors import UserError
from pearlgate.formats.vendors import lobster
from pearlgate.formats.vendors.lobster_steps import Plan
from pearlgate.gateway.sequencer.verify import verify
from support.feed_wire import DATA, Book, decode, kind
from support.running import PEARLGATE

NAME = "AAPL_2012-06-21_34200000_37800000_message_2.csv"
ORDERBOOK = NAME.replace("message", "orderbook")
OPENING = "34200.1,1,11,100,5850000,1\n34200.2,1,12,200,5851000,-1\n"


def timed(*rows):
    return "".join(f"{34200 + index / 1000},{row}\n" for index, row in enumerate(rows))


@pytest.fixture
def options(exchange, tmp_path):
    (tmp_path / "ready").write_text(json.dumps(exchange.ports))
    return ["--config", exchange.path, "--ready-file", "ready"]


@pytest.fixture
def feed(options, pearlgate, tmp_path):
    async def feed(text, *more, name=NAME):
        data = text.encode()
        (tmp_path / name).write_bytes(gzip.compress(data) if name.endswith(".gz") else data)
        return await pearlgate("feed", name, "--speed", "0", *options, *more)

    return feed


@pytest.fixture
def plan(tmp_path):
    def plan(text, orderbook=None, levels=2):
        (tmp_path / NAME).write_text(text)
        if orderbook is not None:
            (tmp_path / ORDERBOOK).write_text(orderbook)
        depth = None if orderbook is None else lobster.Depth(tmp_path / ORDERBOOK)
        return Plan(lobster.read_events(tmp_path / NAME), depth, levels)

    return plan


def words(plan):
    """Less the first step, which sets the last sale."""
    return [" ".join(map(str, step.body.values())) for step in plan][1:]


async def test_every_kind_of_event_reaches_the_book_and_the_feeds(lines, exchange, feed):
    text = timed(
        *("1,11,100,5850000,1", "1,12,200,5851000,-1", "1,13,50,5849900,1", "2,12,30,5851000,-1"),
        *("4,12,20,5851000,-1", "5,0,7,5850500,1", "5,0,8,5850200,-1", "5,0,9,5850250,1"),
        *("3,13,50,5849900,1", "7,0,0,-1,-1", "7,0,0,0,-1", "7,0,0,1,-1", "6,-1,900,5850700,-1"),
    )
    done = await feed(text)
    assert done.returncode == 0 and "Replayed 13 events of AAPL." in done.stdout
    assert "sent as last sales: 1\n" in done.stdout  # nothing can rest at 585.025
    assert await exchange.book("AAPL") == (["100@585.00"], ["150@585.10"])
    view = await exchange.get("/books/AAPL")
    assert (view["status"], view["last_sale"]) == ("open", {"price": "585.07", "size": 900})
    dom, tom = (
        [decode(each.data) for each in lines[name].packets() if each.type == DATA]
        for name in ("dom-1", "tom-1")
    )
    trades = [(kind(m), m.size, m.price) for m in dom if kind(m) in ("Execution", "Trade")]
    assert trades == [
        ("Execution", 20, 585_100_000),
        ("Trade", 7, 585_050_000),
        ("Trade", 8, 585_020_000),
    ]
    depth, top = Book(), Book()
    for book, messages in ((depth, dom), (top, tom)):
        for message in messages:
            book.apply(message)
    assert sorted(size for queue in depth.queues.values() for size in queue.values()) == [100, 150]
    assert {585_000_000, 100, 585_100_000, 150} in [set(each) for each in top.tops.values()]
    assert verify(exchange.server.gateway.journal.log).commands


async def test_the_prior_close_does_not_collar_a_users_order(exchange, feed, alpha):
    await feed(OPENING)
    assert "traded B 100@585.10" in await alpha.buy("B", 100, "AAPL", "585.10")


async def test_a_second_replay_starts_afresh_and_may_withdraw(exchange, feed, alpha):
    await feed(OPENING)
    await alpha.buy("B", 5, "AAPL", "584.00")
    assert "withdrawn: 2" in (await feed(OPENING)).stdout
    assert await exchange.book("AAPL") == (["100@585.00", "5@584.00"], ["200@585.10"])
    await feed(OPENING, "--withdraw")
    assert await exchange.book("AAPL") == (["5@584.00"], [])


async def test_a_file_of_another_name_needs_a_ticker(exchange, feed):
    text = OPENING.replace("\n", ",null\n")
    assert "give --ticker" in (await feed(text, name="day.gz")).stderr
    assert (await feed(text, "--ticker", "ibm", name="day.gz")).returncode == 0
    assert await exchange.book("IBM") == (["100@585.00"], ["200@585.10"])


async def test_a_mistake_sends_nothing(exchange, feed):
    assert "line 3, column type" in (await feed(OPENING + "34201,9,1,1,100,1\n")).stderr
    assert "line 1, column size" in (await feed("1,1,1,NA,100,1\n" + OPENING, name="a")).stderr
    done = await feed("5851000,200,5850000,100\n", name="book.csv")
    assert done.returncode == 1 and "orderbook file; give its message file" in done.stderr
    view = await exchange.get("/books/AAPL")
    assert (view["bids"], view["last_sale"]) == ([], None)


async def test_a_reject_is_not_silent(feed):
    done = await feed(OPENING + "34201,1,13,1000001,5840000,1\n")
    assert done.returncode == 1 and "maximum order size" in done.stderr


async def test_a_later_event_waits_and_ctrl_c_ends_the_files_halt(exchange, options, tmp_path):
    (tmp_path / NAME).write_text(OPENING + "34200.3,7,0,0,-1,-1\n50000,3,11,100,5850000,1\n")
    process = await asyncio.create_subprocess_exec(
        *PEARLGATE, "feed", NAME, *options, stdout=PIPE, cwd=tmp_path
    )
    try:
        async with asyncio.timeout(60):
            while (await exchange.get("/books/AAPL"))["status"] != "halted":
                await asyncio.sleep(0.02)
    finally:
        process.send_signal(signal.SIGINT)
        out, _ = await process.communicate()
    assert process.returncode == 130 and b"Stopped after line 3." in out
    assert (await exchange.get("/books/AAPL"))["status"] == "open"
    assert await exchange.book("AAPL") == (["100@585.00"], ["200@585.10"])


@pytest.mark.parametrize(
    ("row", "problem"),
    [
        ("34100,1,1,1,100,1", "line 3, column time: '34100' is not as late"),
        ("nan,1,1,1,100,1", "column time"),
        ("34201,1,x,1,100,1", "column order id"),
        ("34201,1,1,0,100,1", "column size"),
        ("34201,1,1,1,585.33,1", "column price: '585.33' is not a price in ten-thousandths"),
        ("34201,1,1,1,5853350,1", "on a tick"),
        ("34201,7,0,0,2,-1", "-1 for a halt"),
        ("34201,1,1,1,100,0", "column direction"),
        ("34201,1,1,1,100", "line 3: a LOBSTER message has 6 or 7 columns, not 5"),
    ],
)
def test_a_bad_row(plan, row, problem):
    with pytest.raises(UserError, match=problem):
        plan(OPENING + row)


@pytest.mark.parametrize(
    ("orderbook", "problem"),
    [
        ("9999999999,0,5850000,100\n", "fewer rows"),
        ("9999999999,0,5850000,100\n" + "5851000,200,5850000,100\n" * 2, "more rows"),
        ("9999999999,0,5850000,100\n5851000,x,5850000,100\n", "line 2: 'x' is not a size"),
        ("9999999999,0,5840000,100\n" * 2, "line 1: it lacks the new order"),
    ],
)
def test_an_orderbook_file_that_does_not_fit(plan, orderbook, problem):
    with pytest.raises(UserError, match=problem):
        plan(OPENING, orderbook)


def test_a_header_and_a_spreadsheets_habits_change_nothing(plan):
    saved = "Time;Type;OrderID;Size;Price;Direction\n" + OPENING.replace(",", ";").replace(".", ",")
    assert words(plan(saved)) == ["add 1 buy 100 585.00", "add 2 sell 200 585.10"]


@pytest.mark.parametrize(
    "text",
    [
        "sep=,\n# Exported today\nOur sample,,,,,\n34200.5,1,7,1200,5850000,1\n",
        '"34,200.5",1,7,"1,200","5,850,000",1\n',
        "34.200,5;1;7;1 200;5.850.000;1\n",
        "3.42005E+04,1,7,1200,5850000,1\n",
    ],
)
def test_titles_and_thousands_marks_change_nothing(tmp_path, text):
    (tmp_path / NAME).write_text(text)
    (event,) = lobster.read_events(tmp_path / NAME)
    assert event[1:] == (34_200_500_000_000, 1, 7, 1200, 5_850_000, 1)


def test_a_spreadsheets_error_is_no_comment(plan):
    with pytest.raises(UserError, match="line 1, column time"):
        plan("#DIV/0!,1,7,100,5850000,1\n" + OPENING)


def test_a_size_of_one_or_a_thousand_is_refused(plan):
    with pytest.raises(UserError, match="column size"):
        plan("34200,5;1;7;1.000;5850000;1\n")


def test_an_order_from_before_the_file_is_ahead_of_those_in_it(plan):
    steps = plan(timed("1,11,100,5850000,1", "4,5,30,5850000,1", "3,5,20,5850000,1"))
    assert steps.counts["unknown"] == 1
    assert words(steps) == [
        *("add 1 buy 50 585.00", "add 2 buy 100 585.00"),
        *("execute 1 buy 30 585.00", "cancel 1"),
    ]


def test_an_order_that_left_unheard_goes_while_it_is_out_of_view(plan):
    rows = ("1,1,10,5850000,1", "1,2,20,5850100,1", "3,2,20,5850100,1", "1,3,30,5850000,-1")
    assert words(plan(timed(*rows), levels=1)) == [
        *("add 1 buy 10 585.00", "add 2 buy 20 585.01"),
        *("cancel 1", "cancel 2", "add 3 sell 30 585.00"),
    ]


def two_levels_of_a_market(random):
    """Its files, and its books. It starts with orders, and deeper events are left out."""
    orders, rows, books = {}, [], []

    def view():
        sides = {-1: Counter(), 1: Counter()}
        for size, price, direction in orders.values():
            sides[direction][price] += size
        return [sorted(side.items(), reverse=d > 0)[:2] for d, side in sides.items()]

    for number in range(1, 900):
        before, direction = view(), random.choice((1, -1))
        if number % 25 == 0:  # so that some levels empty while they are out of view
            shown = {price for side in before for price, _ in side}
            orders = {id: each for id, each in orders.items() if each[1] in shown or id % 2}
        own = [id for id in orders if orders[id][2] == direction]
        event = random.choice((1, 1, 1, 2, 3, 3, 4)) if own else 1
        if event == 1:
            far = before[direction < 0][0][0] if before[direction < 0] else 5_850_000
            id, size = number, random.randint(1, 300)
            orders[id] = [size, far - direction * 100 * random.randint(1, 6), direction]
        else:
            first = max(own, key=lambda id: orders[id][1] * direction)
            id = first if event == 4 else random.choice(own)
            size = orders[id][0] if event == 3 else random.randint(1, orders[id][0])
            orders[id][0] -= size
        row = f"{event},{id},{size},{orders[id][1]},{direction}"
        if not orders[id][0]:
            del orders[id]
        if number > 60 and view() != before:
            rows.append(row)
            books.append(view())
    text = ""
    for asks, bids in books:
        asks, bids = asks + [(9999999999, 0)] * 2, bids + [(-9999999999, 0)] * 2
        text += ",".join(map(str, (*asks[0], *bids[0], *asks[1], *bids[1]))) + "\n"
    return timed(*rows), text, books


@pytest.mark.parametrize("seed", range(2))
async def test_the_book_is_the_orderbook_files_after_every_event(exchange, plan, seed):
    text, orderbook, books = two_levels_of_a_market(Random(seed))
    steps, book = plan(text, orderbook), exchange.server.gateway.exchange.listings.by_ticker["AAPL"]
    assert steps.counts["stale"] and steps.counts["topped_up"] and steps.counts["unknown"]
    steps, book = list(steps), book.market.book
    for line, expected in enumerate(books, 1):
        body = {"replay": 1, "steps": [step.body for step in steps if step.line == line]}
        outcome = await exchange.call("POST", "/market/AAPL/replay", body)
        assert not outcome["filled"] and not outcome["gone"] and not outcome["rejected"]
        sides = [side.depth.levels(2) for side in (book.asks, book.bids)]
        assert [[(p // 100, size) for p, size in side] for side in sides] == expected, line
