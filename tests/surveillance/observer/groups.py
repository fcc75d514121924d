"""Cumulative limits (Risk guide 3), and order rates with manual reset (Risk guide 4).

A group counts as tripped only where it must be. The exchange may trip one sooner, as when it counts
a rejected message, and that is no violation.
"""

from collections import defaultdict

from surveillance.members import FIRM_OF
from surveillance.units import SECOND, price_of


class Group:
    paused = tripped = False

    def __init__(self, **keys):
        vars(self).update(keys)
        self.messages = []

    def covers(self, session, mpid):
        name = {"firm": FIRM_OF[mpid], "mpid": mpid}.get(self.scope, session)
        return name in self.members

    def blocks(self):
        return self.tripped and not self.paused


class Groups:
    def __init__(self, observer):
        self.o, self.named = observer, {}
        self.traded = defaultdict(int)  # by session, MPID and side

    def add(self, name, **keys):
        self.named[name] = Group(name=name, **keys)

    def change(self, name, **keys):
        group = self.named[name]
        vars(group).update(keys)
        if "limit" in keys:
            self.reset(name)
        elif "paused" in keys:
            group.messages = []

    def reset(self, name):
        self.named[name].tripped, self.named[name].messages = False, []

    def roll(self):
        """A day's totals end with it. A rate block waits for its reset."""
        self.traded.clear()
        for group in self.named.values():
            group.tripped &= group.metric == "order_rate"

    def add_trade(self, order, value):
        self.traded[order.session, order.mpid, order.sell] += value

    def count_message(self, session, mpid):
        now = self.o.clock.now
        for group in self.named.values():
            if group.metric == "order_rate" and not group.paused and group.covers(session, mpid):
                recent = [time for time in group.messages if time > now - group.seconds * SECOND]
                group.messages = [*recent, now]
                group.tripped |= len(group.messages) > group.count

    def judge_entry(self, order):
        for group in self.named.values():
            if group.blocks() and group.covers(order.session, order.mpid):
                self.o.violation(
                    _rule(group), f"{order} was accepted while {group.name} is tripped"
                )

    def review(self, trades_only=False):
        """Once an incoming order is done. Within a step, open values may be in mid-change."""
        for group in self.named.values():
            if group.paused or (trades_only and not group.metric.endswith("trade")):
                continue
            if not group.tripped and group.metric != "order_rate":
                group.tripped = self._value(group) > price_of(group.limit)
            if group.tripped and group.action == "cancel_and_block":
                self.o.doom(_rule(group), lambda e, g=group: g.covers(e.session, e.mpid))

    def _value(self, group):
        sides = [0, 0]
        kind, counted = group.metric.split("_")
        if counted != "open":
            for (session, mpid, sell), value in self.traded.items():
                if group.covers(session, mpid):
                    sides[sell] += value
        if counted != "trade":
            for order in self.o.open.values():
                if group.covers(order.session, order.mpid):
                    if kind == "net" and not order.price:
                        return 0  # a market order's value is not reported
                    sides[order.sell] += order.leaves * order.price
        return sum(sides) if kind == "gross" else abs(sides[0] - sides[1])


def _rule(group):
    return "order rate" if group.metric == "order_rate" else "cumulative limit"
