"""One way to trade over either protocol, with reports as short lines of text.

    accepted B1            replaced B2 leaves 50       rejected B1 J
    traded B1 100@190.00   cancelled B1 U              reduced B1 leaves 50
    works B1 at 10.01      refilled B1 shows 100
    replacing B2           cancelling B1 leaves 100    refused cancel
    busted B1 100@190.00   corrected B1 50@190.01      refused replace

`works` is news of a working price that is not the order's limit, or that has moved.
`replacing` and `cancelling` are pending. `refused` ends a pending request that has failed.

Each request returns all that its session has been told since the last call.
"""

from pearlgate.clients.fix import timestamp
from pearlgate.engine.model.prices import format_price
from pearlgate.formats.spelling import millionths


class Trader:
    def __init__(self, client):
        self.client = client
        self.order_ids = {}  # by client id
        self.messages = []  # behind the latest reports

    async def buy(self, client_id, size, symbol, price, **terms):
        return await self.order(client_id, "buy", size, symbol, price, **terms)

    async def sell(self, client_id, size, symbol, price, **terms):
        return await self.order(client_id, "sell", size, symbol, price, **terms)

    async def order(self, client_id, side, size, symbol, price, tif="day", **terms):
        self.send_order(client_id, side, size, symbol, price, tif, terms)
        return await self.reports()

    async def replace(self, client_id, original_id, side, size, symbol, price, **terms):
        self.send_replace(client_id, original_id, side, size, symbol, price, terms)
        return await self.reports()

    async def cancel(self, client_id, original_id, symbol, **terms):
        self.send_cancel(client_id, original_id, symbol, terms)
        return await self.reports()

    async def reports(self):
        """Waits for the answer to a harmless request: no sleep, and nothing missed."""
        self.messages = await self.collect()
        return [line for message in self.messages if (line := self.describe(message))]


def _flag(on):
    return "Y" if on else "N"


class FixTrader(Trader):
    # A term's tag, and how its value is written.
    TAGS = {
        "mpid": (115, str),
        "account": (1, str),
        "clearing_account": (116, str),
        "locate_account": (5700, str),
        "purge_group": (7699, str),
        "capacity": (528, str),
        "locate_required": (114, _flag),
        "displayed": (9479, _flag),
        "sliding": (7947, str),
        "post_only": (76, lambda _: "PO"),
        "iso": (18, lambda _: "f"),
        "retail": (9481, _flag),
        "attribution": (9482, "NYR".__getitem__),
        "must_set_nbbo": (9483, _flag),
        "must_set_nbbo_with_size": (9485, _flag),
        "min_qty": (110, str),
        "min_qty_type": (9110, str),
        "max_floor": (111, str),
        "display_range": (8020, str),
        "peg": (18, str),
        "peg_offset": (211, str),
        "collar": (9478, str),
        "stp": (7928, str),
        "routing": (9303, str),
        "strategy": (9400, str),
        "expiry": (126, timestamp),
        "tif": (59, {"day": 0, "ioc": 3, "fok": 4, "gtx": 5, "gtt": 6, "rho": "R"}.get),
    }

    def __init__(self, client):
        super().__init__(client)
        self._pending = set()  # the client ids of requests

    def fields(self, terms):
        fields = {self.TAGS[name][0]: self.TAGS[name][1](value) for name, value in terms.items()}
        if "peg" in terms:
            fields |= {40: "P", 18: terms["peg"] + (" f" if terms.get("iso") else "")}
        return fields

    def send_order(self, client_id, side, size, symbol, price, tif, terms):
        self.client.new_order(client_id, side, size, symbol, price, tif, self.fields(terms))

    def send_replace(self, client_id, original_id, side, size, symbol, price, terms):
        self.client.replace(client_id, original_id, side, size, symbol, price, self.fields(terms))

    def send_cancel(self, client_id, original_id, symbol, terms):
        self.client.cancel(client_id, original_id, symbol, self.fields(terms))

    async def reconnect(self):
        await self.client.logon()
        await self.client.until_recovered()
        return await self.reports()

    async def collect(self):
        self.client.send("1", {112: "barrier"})
        messages = []
        while (message := await self.client.receive()).get(112) != "barrier":
            messages.append(message)
        return messages

    def describe(self, message):
        kind, client_id = message.get(150), message.get(11) or message.get(379)
        if message[35] == "UCC" or message.get(20) in ("1", "2"):
            verb = "busted" if message[20] == "1" else "corrected"
            return f"{verb} {client_id} {message[32]}@{message[31]}"
        if kind in ("6", "E"):
            self._pending.add(client_id)
            cancelling = f"cancelling {message.get(41, client_id)} leaves {message[151]}"
            return cancelling if kind == "6" else f"replacing {client_id}"
        if message[35] == "9" and client_id in self._pending and message[102] != "3":
            self._pending.remove(client_id)
            return "refused cancel" if message[434] == "1" else "refused replace"
        if kind in ("4", "5"):
            self._pending.discard(client_id)
        if message[35] in ("9", "j") or kind == "8":
            return f"rejected {client_id} {message[58][0]}"
        assert message[35] == "8", message
        self.order_ids[client_id] = int(message[37])
        if kind == "4":
            return f"cancelled {message.get(41, client_id)} {message.get(58, 'U')[0]}"
        if kind == "5":
            return f"replaced {client_id} leaves {message[151]}"
        if kind in ("1", "2"):
            return f"traded {client_id} {message[32]}@{message[31]}"
        if kind == "D":
            return {
                "3": f"works {client_id} at {message.get(9690)}",
                "5": f"reduced {client_id} leaves {message[151]}",
                "6": f"refilled {client_id} shows {message.get(1138)}",
            }[message[378]]
        assert kind == "0", message
        return f"accepted {client_id}"


class MeoTrader(Trader):
    BITS = (
        *("displayed", "post_only", "locate_required", "iso", "retail", "attribution"),
        *("min_qty_type", "must_set_nbbo", "must_set_nbbo_with_size"),
    )

    def __init__(self, client):
        super().__init__(client)
        self._replayed = []
        self._names, self._limits, self._working = {}, {}, {}  # by order id

    def send_order(self, client_id, side, size, symbol, price, tif, terms):
        """Terms are spelled as in FIX, and take the defaults that FIX gives them."""
        fields = dict(terms)
        if "peg" in fields:
            fields["order_type"] = fields.pop("peg")
            fields.setdefault("displayed", False)
        if fields.get("min_qty"):
            fields.setdefault("min_qty_type", 1)
        if fields.get("displayed", True) and ("peg" in terms or terms.get("routing") == "R"):
            fields.setdefault("sliding", "M")
        fields["instructions"] = {bit: fields.pop(bit) for bit in self.BITS if bit in fields}
        fields["routing"] = {
            "instruction": "ORN".index(fields.get("routing", "N")),
            "strategy": [None, "P", "PAC"].index(fields.pop("strategy", None)),
        }
        if stp := fields.get("stp"):
            fields["stp"] = {"level": " FMP".index(stp[0]), "action": " NOBD".index(stp[1])}
            fields["stp_group"] = stp[2:] or " "
        for name in {"peg_offset", "collar"} & set(fields):
            sign = -1 if fields[name].startswith("-") else 1
            fields[name] = sign * millionths(fields[name].lstrip("-"))
        self.client.new_order(client_id, side, size, self._id(symbol), price, tif, **fields)

    def send_replace(self, client_id, original_id, side, size, symbol, price, terms):
        fields = dict(terms)
        if fields.pop("locate_required", False):
            marking = ["buy", "sell", "short", "short_exempt"].index(side)
            fields["instructions"] = {"marking": marking, "locate_required": True}
        self.client.replace(client_id, original_id, side, size, self._id(symbol), price, **fields)

    def send_cancel(self, client_id, original_id, symbol, terms):
        self.client.cancel(client_id, original_id, self._id(symbol), **terms)

    async def reconnect(self):
        self._replayed = await self.client.login()
        return await self.reports()

    async def collect(self):
        self.client.send("XS", client_id="barrier", symbol=0, side={}, price=0)
        messages, self._replayed = self._replayed, []
        while (message := await self.client.receive()).get("client_id") != "barrier":
            messages.append(message)
        return messages

    def describe(self, message):
        kind, client_id = message.type, message.get("client_id")
        if kind in ("MR", "CR", "CQ") and message.status == "c":
            return None  # the notification that follows says it
        if message.get("pending") == "X":
            return "refused cancel" if kind == "XN" else "refused replace"
        if message.get("pending") == "P":
            cancelling = f"cancelling {client_id} leaves {message.leaves}"
            return cancelling if kind == "XN" else f"replacing {client_id}"
        if kind in ("NR", "MR", "CR", "CQ") and message.status != " ":
            return f"rejected {client_id} {message.status}"
        if kind in ("NR", "MR"):
            self.order_ids[client_id] = message.order_id
            return (
                f"accepted {client_id}"
                if kind == "NR"
                else f"replaced {client_id} leaves {message.leaves}"
            )
        if kind in ("O1", "MN"):
            self._names[message.order_id] = client_id
            self._limits[message.order_id] = self._working[message.order_id] = message.price
        if kind == "MN" and not message.original_id:
            self.order_ids[client_id] = message.order_id
            return f"replaced {client_id} leaves {message.leaves}"
        if kind == "P1":
            known = {self._limits.get(message.order_id), self._working.get(message.order_id)}
            self._working[message.order_id] = message.working_price
            if known != {message.working_price}:
                return f"works {client_id} at {format_price(message.working_price)}"
        if kind == "RA":
            return f"refilled {self._names[message.order_id]} shows {message.display_qty}"
        if kind == "XN" and message.leaves:
            return f"reduced {client_id} leaves {message.leaves}"
        if kind == "XN":
            return f"cancelled {client_id} {message.reason}"
        if kind == "E1":
            verb = {"E": "traded", "C": "corrected", "X": "busted"}[message.status]
            return f"{verb} {client_id} {message.size}@{format_price(message.price)}"
        return None

    def _id(self, symbol):
        return self.client.symbols.get(symbol, 999)
