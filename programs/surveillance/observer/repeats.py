"""Duplicate orders, and order rates with automatic reset (Risk guide 4)."""

from collections import defaultdict, deque
from math import inf

from surveillance.units import SECOND

_WIDTHS = {"session": 0, "mpid": 1, "symbol": 2}


class Repeats:
    def __init__(self, observer):
        self.o = observer
        self._previous = {}  # each session's last new order, even if it was rejected
        self._duplicates = defaultdict(deque)  # times, by session and MPID
        self._stopped_until = {}  # by session and MPID
        self._messages = defaultdict(dict)  # times: by session, then by rate and what it counts

    def settings_changed(self, session, keys):
        """A rate that counts as before keeps its count."""
        if "order_rates" in keys:
            kinds = [_kind(rate) for rate in keys["order_rates"] or []]
            counted = self._messages[session]
            self._messages[session] = {key: counted[key] for key in counted if key[0] in kinds}
        if "duplicate_count" in keys and not keys["duplicate_count"]:
            for key in [key for key in self._duplicates if key[0] == session]:
                self.reset(*key)

    def reset(self, session, mpid):
        self._duplicates.pop((session, mpid), None)
        self._stopped_until.pop((session, mpid), None)

    def restart(self):
        """A previous order is stored only while the check is on."""
        for session in list(self._previous):
            if "duplicate_count" not in self.o.settings.of_session(session):
                del self._previous[session]

    def roll(self):
        """A session that is disabled stays so until it is reset."""
        self._stopped_until = {key: end for key, end in self._stopped_until.items() if end == inf}
        self._previous.clear()
        self._messages.clear()

    def is_stopped(self, order, counts):
        """For each new order. One that another check rejects is the next one's predecessor, but
        is not counted.
        """
        signature = order.mpid, order.sell, order.price, order.size, order.symbol
        repeats = self._previous.get(order.session) == signature
        self._previous[order.session] = signature
        table, key = self.o.settings.of_session(order.session), (order.session, order.mpid)
        if "duplicate_count" not in table:
            return False
        now, span = self.o.clock.now, table["duplicate_ms"]
        if now < self._stopped_until.get(key, 0):
            return True
        if not (repeats and counts):
            return False
        times = _recent(self._duplicates[key], now - span)
        times.append(now)
        if len(times) < table["duplicate_count"]:
            return False
        disables = table.get("duplicate_action") == "disable"
        self._stopped_until[key] = inf if disables else times[0] + span
        return True

    def count_message(self, order, cancel):
        """Returns whether a rate refuses it. What comes while a window is full is not counted."""
        rates = self.o.settings.of_session(order.session).get("order_rates")
        if not rates:
            return False
        now, counted, with_room = self.o.clock.now, self._messages[order.session], []
        for rate in rates:
            if cancel and not rate.get("count_cancels", True):
                continue
            key = _kind(rate), (order.mpid, order.symbol)[: _WIDTHS[rate["per"]]]
            times = _recent(counted.setdefault(key, deque()), now - rate["seconds"] * SECOND)
            if len(times) < rate["count"]:
                with_room.append(times)
            elif not cancel:
                return True
        for times in with_room:
            times.append(now)
        return False


def _kind(rate):
    return rate["per"], rate["seconds"], rate.get("count_cancels", True)


def _recent(times, since):
    while times and times[0] <= since:
        times.popleft()
    return times
