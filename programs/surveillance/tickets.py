"""Random prices and orders, nearly all in combinations that Pearl takes."""

from surveillance.members import SYMBOLS
from surveillance.units import CENT, DAY, DOLLAR, END, SECOND, tick

SIZES = (10, 50, 99, 100, 100, 100, 150, 200, 300, 500)
KINDS = {
    **{"limit": 10, "hidden": 2, "market": 1, "iso": 1.5, "post_only": 1.5, "reserve": 2},
    **{"min_qty": 1, "midpoint": 2, "primary": 1, "routed": 2, "pac": 2},
}


class Tickets:
    def __init__(self, random):
        self.random = random
        self.middle = dict.fromkeys(SYMBOLS, 0)  # in ticks from the first close
        self.far = random.choice((0.01, 0.04, 0.1))
        self.marked = random.choice((0, 0.1, 0.5))
        self.sides = ("buy",) * 4 + random.choice(
            (("sell", "sell", "sell", "short"), ("sell", "short", "short", "short", "exempt"))
        )

    def pick(self, choices):
        return choices[int(self.random.random() * len(choices))]

    def chance(self, probability):
        return self.random.random() < probability

    def price(self, symbol, ticks):
        close, ticks = SYMBOLS[symbol].close, ticks + self.middle[symbol]
        return close + ticks * (100 if close == DOLLAR and ticks < 0 else CENT)

    def distant(self, symbol):
        """Around the edges of the collars and of price protection."""
        percent = self.pick((1, 2, 3, 4, 6, 9, 10, 11, 13, 19, 21, 25, 40)) * self.pick((1, -1))
        price = self.price(symbol, 0) * (100 + percent) // 100
        return price - price % tick(price)

    def limit(self, symbol, sell):
        if self.chance(self.far):
            return self.distant(symbol)
        ticks = self.pick((-4, -3, -2, -2, -1, -1, 0, 0, 1, 1, 2, 3, 5))
        return self.price(symbol, -ticks if sell else ticks)

    def order(self, kind, symbol, now):
        pick, chance = self.pick, self.chance
        side = pick(self.sides)
        o = {"symbol": symbol, "side": side, "size": pick(SIZES)}
        o["price"] = self.limit(symbol, side != "buy")
        o["tif"] = pick("DDDRREEETIIF" if now % DAY < 16 * 3600 * SECOND else "EEETIF")
        o |= getattr(self, "_" + kind)(o)
        if o["tif"] == "T":
            expiry = now // SECOND * SECOND + pick((2, 10, 600, 30_000)) * SECOND
            o["expiry"] = min(expiry, now // DAY * DAY + END)
        if chance(self.marked):
            o["stp"] = pick("FMP") + pick("NOBD") + pick(("", "", "", "7"))
        if chance(0.15):
            o["purge_group"] = pick("12")
        if chance(0.04):
            o["collar"] = pick((1, 3, 500)) * CENT
        if chance(0.05):
            o["capacity"] = "P"
        return o

    def _resting(self, o):
        return {"tif": "E"} if o["tif"] in "IF" else {}

    def _limit(self, o):
        return {"sliding": self.pick("DDMMCN")} | ({"setter": True} if self.chance(0.03) else {})

    def _hidden(self, o):
        return {"hidden": True}

    def _market(self, o):
        return {"type": "2", "price": 0, "tif": self.pick("IIIF")}

    def _iso(self, o):
        return {"iso": True} | ({"hidden": True} if self.chance(0.2) else self._slides("DMN"))

    def _post_only(self, o):
        look = {"hidden": True} if self.chance(0.2) else self._slides("DMCN")
        return {"post_only": True} | look | self._resting(o)

    def _reserve(self, o):
        shape = self.pick(({"floor": 100}, {"floor": 100}, {"floor": 200, "spread": 100}))
        return {"size": self.pick((300, 500, 850))} | shape | self._slides("DMC") | self._resting(o)

    def _min_qty(self, o):
        terms = {"hidden": True, "min_qty": min(o["size"], self.pick((50, 100, 200)))}
        return terms | {"single": self.chance(0.5), "tif": o["tif"].replace("F", "I")}

    def _midpoint(self, o):
        terms = {"type": self.pick("MMm"), "hidden": True}
        terms["price"] = self.price(
            o["symbol"], self.pick((0, 2, 20)) * (1 if o["side"] == "buy" else -1)
        )
        if self.chance(0.3):
            return terms | {"post_only": True} | self._resting(o)
        return terms | (self._min_qty(o) if self.chance(0.15) else {})

    def _primary(self, o):
        terms, passive = {"type": self.pick("RRr")}, -CENT if o["side"] == "buy" else CENT
        if o["symbol"] == "ONE" and self.chance(0.5):  # a tick, while the stock is under $1
            passive //= 10
        if self.chance(0.5):
            return terms | {"hidden": True, "offset": self.pick((0, passive, -passive))}
        return terms | {
            "sliding": "M",
            "offset": 0 if o["tif"] in "TE" else self.pick((0, passive)),
        }

    def _routed(self, o):
        terms = {"route": self.pick(("once", "again")), "sliding": "M"}
        return terms | self.pick(({}, {}, {}, {"hidden": True}, self._market(o), self._floor(o)))

    def _pac(self, o):
        terms = {"route": "pac", "sliding": "M", "tif": o["tif"].replace("F", "R")}
        market = {"type": "2", "price": 0, "tif": "R"}
        return terms | self.pick(({}, {}, {}, {}, market, self._floor(o)))

    def _floor(self, o):
        return {"floor": 100, "size": 400} | self._resting(o)

    def _slides(self, choices):
        return {"sliding": self.pick(choices)}
