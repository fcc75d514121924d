"""One sequence, sent over FIX and over MEO, gives the same reports and the same queues."""

from collections import Counter
from itertools import pairwise

import pytest

from pearlgate.engine.model.commands import Advance
from pearlgate.engine.model.prices import format_price
from support.config import write_config
from support.flow import submit
from support.running import InProcess
from support.script import STATES, command_of, firm_of, queues, seeds, states, write_script

LENGTH = 300
SEEDS = seeds(4)
SIDES = ("buy", "sell", "short", "short_exempt")
TIFS = {"D": "day", "I": "ioc", "F": "fok", "E": "gtx", "T": "gtt", "R": "rho"}
# How `support.trader` spells the terms that it does not take as they are.
SPELLINGS = {
    "routing": "ORN".__getitem__,
    "strategy": [None, "P", "PAC"].__getitem__,
    "peg_offset": format_price,
    "collar": format_price,
    "tif": TIFS.get,
}


def spelled(args):
    terms = {"tif": "day", "displayed": True, "sliding": "D"}
    terms |= {name: SPELLINGS.get(name, lambda same: same)(value) for name, value in args.items()}
    if (order_type := terms.pop("order_type", "1")) not in "12":
        terms["peg"] = order_type
    if "stp_level" in terms:
        terms["stp"] = " FMP"[terms.pop("stp_level")] + " NOBD"[terms.pop("stp_action")]
    if terms["sliding"] == "Q":
        del terms["sliding"]
    return {name: value for name, value in terms.items() if name not in ("sell", "marking")}


class Desk:
    """Both firms' traders on one protocol. The market's news takes no socket."""

    def __init__(self, exchange, traders):
        self.gateway, self.traders = exchange.server.gateway, traders
        self._lifetimes = {}  # by client id, since a MEO modify must restate them
        self._prices = {}  # at which each order is known to work
        self._cancelling = set()  # the orders whose cancels were taken

    async def play(self, step):
        """Returns what the sender has been told since its last request."""
        self.gateway.clock.manual_time = step.time
        self.gateway.sequencer.turn(Advance())
        if step.kind in ("new", "modify", "cancel"):
            self._prices[step.args["client_id"]] = format_price(step.args.get("price", 0))
            send = getattr(self, "_" + step.kind)
            return self.news_in(await send(self.traders[firm_of(step)], step.args))
        submit(self.gateway, command_of(step, self.gateway.directory))
        return []

    def news_in(self, lines):
        """Each protocol has its own occasions to repeat a price, so only a change counts. And when
        a fill beats a cancel that the client never asked for, FIX has no request to refuse.
        """
        news = []
        for before, line in pairwise(["", *lines]):
            if line.startswith("works"):
                _, client_id, _, price = line.split()
                known, self._prices[client_id] = self._prices[client_id], price
                if known == price:
                    continue
            beaten = line == "refused cancel" and before.startswith("traded")
            if not beaten or before.split()[1] in self._cancelling:
                news.append(line)
        return news

    async def _new(self, trader, args):
        terms = spelled(args)
        client_id, size, price = terms.pop("client_id"), terms.pop("size"), terms.pop("price", 0)
        self._lifetimes[client_id] = {k: terms[k] for k in ("tif", "expiry") if k in terms}
        order = SIDES[args.get("marking", 0)], size, "IBM", format_price(price) if price else None
        return await trader.order(client_id, *order, **terms)

    async def _modify(self, trader, args):
        lifetime = self._lifetimes[args["client_id"]] = self._lifetimes[args["original_id"]]
        terms = {name: args[name] for name in ("mpid", "min_qty", "max_floor") if args[name]}
        order = SIDES[args["marking"]], args["size"], "IBM", format_price(args["price"])
        ids = args["client_id"], args["original_id"]
        return await trader.replace(*ids, *order, **terms, **lifetime)

    async def _cancel(self, trader, args):
        client_id, original_id = args["client_id"], args["original_id"]
        lines = await trader.cancel(client_id, original_id, "IBM", mpid=args["mpid"])
        if f"rejected {client_id} F" not in lines:
            self._cancelling.add(original_id)
        return lines


async def results(folder, config, via, script, seen):
    folder.mkdir()
    exchange = InProcess(config, write_config(folder, config), folder / "data")
    await exchange.start()
    try:
        traders = {firm: await exchange.trader(f"{firm}-{via}") for firm in ("alpha", "bravo")}
        desk, found = Desk(exchange, traders), []
        for step in script:
            found.append((str(step), await desk.play(step), queues(desk.gateway.exchange)))
            seen.update(states(desk.gateway.exchange))
        for firm, trader in traders.items():
            found.append((firm, desk.news_in(await trader.reports()), []))
    finally:
        await exchange.close()
    seen.update(line.split()[0] for _, lines, _ in found for line in lines)
    return found


@pytest.mark.timeout(60 + 5 * len(SEEDS))
async def test_fix_and_meo_give_the_same(configuration, config, tmp_path):
    seen = Counter()
    for seed in SEEDS:
        script = write_script(configuration, seed, LENGTH)
        by_fix = await results(tmp_path / f"fix{seed}", config, "fix", script, seen)
        by_meo = await results(tmp_path / f"meo{seed}", config, "meo", script, Counter())
        for fix, meo in zip(by_fix, by_meo, strict=True):
            assert fix == meo, f"seed {seed}"
    told = "accepted rejected traded cancelled reduced replaced works refilled cancelling"
    assert [name for name in [*STATES, *told.split()] if not seen[name]] == []


async def test_a_term_that_one_protocol_loses_is_found(configuration, config, tmp_path):
    script, lost = write_script(configuration, 0, 60), ("max_floor", "display_range")
    faulty = [
        step._replace(args={name: v for name, v in step.args.items() if name not in lost})
        if step.kind == "new"
        else step
        for step in script
    ]
    by_fix = await results(tmp_path / "fix", config, "fix", script, Counter())
    by_meo = await results(tmp_path / "meo", config, "meo", faulty, Counter())
    assert [each[1:] for each in by_fix] != [each[1:] for each in by_meo]
