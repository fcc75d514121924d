"""A sequence and its mirror image give mirrored results, short sales aside.

Each order must be told the same things in the same order, and the queues must be the same. Only the
order of reports about different orders is free, as an auction must fill one side first.
"""

from collections import Counter

import pytest

from support.flow import GRIDS
from support.script import STATES, Player, hold, plant_fault, queues, seeds, states, write_script

LENGTH = 400
# The last grid lies across $1, where the tick changes, so it has no mirror image.
SEEDS = [seed for seed in seeds(17) if seed % len(GRIDS) != 2]


@pytest.fixture
def config(config):
    # Post only weighs a percentage under $1. This one is between two half ticks at every price.
    config["exchange"]["sub_dollar_cost_percent"] = "0.205"
    return config


class Mirror:
    def __init__(self, script):
        self._twice_the_middle = 2 * script[0].args["price"]

    def price(self, price):
        return price and self._twice_the_middle - price

    def step(self, step):
        was, args = step.args, dict(step.args)
        if "price" in was:
            args["price"] = self.price(was["price"])
        if step.kind in ("new", "modify"):
            args["marking"] = 1 - was.get("marking", 0)
        if step.kind == "new":
            args |= {"sell": args["marking"] == 1, "peg_offset": -was.get("peg_offset", 0)}
        elif step.kind == "bands":
            args = {"lower": self.price(was["upper"]), "upper": self.price(was["lower"])}
        elif step.kind == "quote":
            args |= {"bid": self.price(was["ask"]), "bid_size": was["ask_size"]}
            args |= {"ask": self.price(was["bid"]), "ask_size": was["bid_size"]}
        return step._replace(args=args)

    def told(self, told):
        return {client_id: list(map(self._line, lines)) for client_id, lines in told.items()}

    def queues(self, sides):
        return [list(map(self._place, side)) for side in reversed(sides)]

    def _line(self, line):
        return {k: self.price(value) if k == "price" else value for k, value in line.items()}

    def _place(self, place):
        return place._replace(price=self.price(place.price), shown=self.price(place.shown))


def difference(configuration, script, seen, faulty=False):
    mirror, real, image = Mirror(script), Player(configuration), Player(configuration)
    for index, step in enumerate(script):
        told, reflected = real.play(step), mirror.told(image.play(mirror.step(step)))
        if faulty:
            plant_fault(real.exchange, sell=True)
            plant_fault(image.exchange, sell=True)
        results = (told, queues(real.exchange)), (reflected, mirror.queues(queues(image.exchange)))
        if results[0] != results[1]:
            return index, "as written: {}\nmirrored, and turned back: {}".format(*results)
        seen.update(states(real.exchange))
    seen.update(real.seen)
    return None


@pytest.mark.timeout(60 + len(SEEDS))
def test_the_mirror_image_gives_mirrored_results(configuration):
    seen = Counter()
    for seed in SEEDS:
        script = write_script(configuration, seed, LENGTH, short_sales=False)
        hold(seed, script, lambda steps: difference(configuration, steps, seen))
    wanted = [*STATES, "Executed", "Modified", "Replenished", "Asked", *"CEGIKU12347"]
    assert [name for name in wanted if seen[name] < 3] == []


def test_a_fault_on_one_side_is_found(configuration):
    script = write_script(configuration, 0, LENGTH, short_sales=False)
    assert difference(configuration, script, Counter(), faulty=True)
