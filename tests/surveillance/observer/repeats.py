"""Duplicate orders, and order rates with automatic reset (Risk guide 4).

Only accepted messages are counted, so each count is the least that the exchange's can be.
"""

from collections import defaultdict

from surveillance.units import SECOND


class Repeats:
    def __init__(self, observer):
        self.o = observer
        self._previous = {}  # each session's last new order, if it was accepted
        self._duplicates = defaultdict(list)  # times, by session and MPID
        self._disabled = set()
        self._messages = defaultdict(list)  # the time, the MPID and the symbol, by session

    def settings_changed(self, session, keys):
        if "order_rates" in keys:
            self._messages.pop(session, None)
        if "duplicate_count" in keys:
            self.forget_previous(session)
            for key in [key for key in (*self._duplicates, *self._disabled) if key[0] == session]:
                self.reset(*key)

    def reset(self, session, mpid):
        self._duplicates.pop((session, mpid), None)
        self._disabled.discard((session, mpid))

    def forget_previous(self, session):
        self._previous.pop(session, None)

    def rejected(self, session, mpid, code):
        self.forget_previous(session)
        if code == "D":
            self._duplicates.pop((session, mpid), None)
            if self.o.settings.of_session(session).get("duplicate_action") == "disable":
                self._disabled.add((session, mpid))

    def judge_duplicate(self, order):
        table, key = self.o.settings.of_session(order.session), (order.session, order.mpid)
        if "duplicate_count" not in table:
            return
        if key in self._disabled:
            self.o.violation("duplicates", f"{order} was accepted before a reset of {key}")
            self._disabled.discard(key)
        now = self.o.clock.now
        signature = (
            self.o.clock.day,
            order.mpid,
            order.sell,
            order.price,
            order.size,
            order.symbol,
        )
        if self._previous.get(order.session) == signature:
            times = [time for time in self._duplicates[key] if time > now - table["duplicate_ms"]]
            self._duplicates[key] = [*times, now]
            if len(times) + 1 >= table["duplicate_count"]:
                self.o.violation("duplicates", f"{order} is duplicate {len(times) + 1} of {table}")
        self._previous[order.session] = signature

    def judge_rate(self, order):
        for rate in self.o.settings.of_session(order.session).get("order_rates", []):
            now, width = self.o.clock.now, ["session", "mpid", "symbol"].index(rate["per"])
            message = (now, order.mpid, order.symbol)
            recent = [
                m for m in self._messages[order.session] if m[0] > now - rate["seconds"] * SECOND
            ]
            self._messages[order.session] = recent = [*recent, message]
            if sum(m[1 : 1 + width] == message[1 : 1 + width] for m in recent) > rate["count"]:
                self.o.violation("order rate", f"{order} was accepted over {rate}")
