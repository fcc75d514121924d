"""The protections that look at one order (Risk guide 2 and 5), and the blocks (Risk guide 6)."""

from surveillance.members import GUARDS, PARENTS
from surveillance.units import CLOSE, DOLLAR, MINUTE, OPEN, SECOND, dollars, price_of

# Each range of price protection: where it starts, its percentage and its dollars.
_RANGES = [(0, 10, 0.15), (1, 10, 0.15), (10, 10, 1), (50, 10, 5), (100, 5, 10), (500, 3, 25)]


class Settings:
    def __init__(self):
        self._tables = {}
        self.blocks = set()  # the source, the scope, the name and the purge group

    def patch(self, scope, name, **keys):
        table = self._tables.get((scope, name), {}) | keys
        self._tables[scope, name] = {k: v for k, v in table.items() if v is not None}

    def of_session(self, session):
        return self._tables.get(("session", session), {})

    def of(self, order):
        tables = (
            self._tables.get(("session", order.session)),
            self._tables.get(("mpid", order.mpid)),
        )
        return [table for table in tables if table]

    def stp_of(self, session):
        table = self.of_session(session)
        return table["stp_level"][0].upper() + "N" if "stp_level" in table else ""

    def block(self, source, scope, name, action, purge_group=""):
        if "block" in action:
            self.blocks.add((source, scope, name, purge_group))
        elif action == "reset":
            self.blocks -= {
                (by, scope, name, group)
                for by, *_, group in self.blocks
                if source in (by, "portal") and purge_group in ("", group)
            }


def covers(order, scope, name, purge_group=""):
    return getattr(order, scope) == name and purge_group in ("", order.purge_group)


def judge_entry(o, tape, order, new):
    """An order or a modify that has been accepted, on its new terms."""
    for _, *block in o.settings.blocks:
        if covers(order, *block):
            o.violation("block", f"{order} was accepted under a block of {block}")
    if any(guard.covers == order.session and name in o.away for name, guard in GUARDS.items()):
        o.violation("block", f"{order} was accepted while its drop copy was away")
    tables = o.settings.of(order)
    if order.size > min(
        (t["max_order_size"] for t in tables if "max_order_size" in t), default=25000
    ):
        o.violation("order size", f"{order} is too large")
    for table in tables:
        for rule in _broken(o, tape, order, table, new):
            o.violation(rule, f"{order} was accepted under {table}", tape)


def _broken(o, tape, order, table, new):
    market, time = order.type == "2", o.clock.time
    bans = {
        "allow_iso": order.iso and new,
        "allow_short": order.side == "short",
        "allow_short_exempt": order.side == "exempt",
        "allow_market": market and new,
        "allow_non_agency": order.capacity != "A" and new,
    }
    if any(bans.get(key) for key, value in table.items() if value is False):
        yield "ISO ban" if order.iso and table.get("allow_iso") is False else "ban"
    listed = table.get("restricted", []) + table.get("reg_sho", []) * (
        order.side in ("short", "exempt")
    )
    if order.symbol in listed:
        yield "ban"
    if table.get("late_restriction") and time >= CLOSE:
        yield "ban"
    if (
        table.get("early_restriction")
        and new
        and 4 * 60 * MINUTE <= time < OPEN
        and order.tif != "R"
    ):
        yield "ban"
    if market and new and table.get("market_order_protection") and not tape.best[not order.sell]:
        yield "ban"
    most = table.get("max_market_notional" if market else "max_limit_notional")
    if most and order.size * (order.price or _market_price(tape, order)) > price_of(most):
        yield "notional"
    if "adv_percent" in table and order.size > _adv(o, tape) * float(table["adv_percent"]) / 100:
        yield "ADV"


def _market_price(tape, order):
    """The far side of the NBBO. With none, the last sale or the close."""
    return tape.national(not order.sell) or tape.reference()


def _adv(o, tape):
    """The most that it can be. How days traded blend with a listed figure is not laid down."""
    volumes = tape.volumes[-20:]
    traded = sum(volumes) / len(volumes) if volumes else 0
    return max(traded, tape.listing.adv or 0) or float("inf")


def judge_price_protection(o, tape, order, best):
    """As a limit order becomes eligible. `best` is the far side of the NBBO."""
    order.unchecked = False
    if order.type == "1" and _is_too_far(o, order, best):
        text = f"{order} at {dollars(order.price)} is too far through {dollars(best)}"
        o.violation("price protection", text, tape)


def _is_too_far(o, order, best):
    if best is None or order.sign * (order.price - best) <= 0:
        return False
    number = sum(order.price >= start * DOLLAR for start, *_ in _RANGES)
    _, percent, amount = _RANGES[number - 1]

    def threshold(table, own):
        width = max(best * own.get("percent", percent) / 100, price_of(own.get("dollars", amount)))
        return width * (
            1 if o.clock.regular else float(table.get("price_protection_multiplier", 2))
        )

    thresholds = []
    for table in o.settings.of(order):
        own = next((r for r in table.get("price_protection", []) if r["range"] == number), {})
        if own or ("price_protection_multiplier" in table and not o.clock.regular):
            thresholds.append(threshold(table, own))
    return order.sign * (order.price - best) >= min(thresholds or [threshold({}, {})])


def judge_impact(o, tape, order):
    """The market impact collar, as a limit order arrives. The mix gives all ranges one percentage."""
    for table in o.settings.of(order):
        if order.type != "1" or "impact_collar" not in table:
            continue
        since = o.clock.now - 5 * MINUTE
        sales = [sale for sale in tape.sales if sale.time >= since - SECOND]
        if not sales or sales[0].time <= since + SECOND or any(s.in_doubt for s in sales):
            return  # which of them count is in doubt
        mean = sum(sale.price for sale in sales) / len(sales)
        width = mean * table["impact_collar"]["high_percent"] / 100 * (1 if o.clock.regular else 2)
        if order.sign * (order.price - mean) > width + 2:
            o.violation("impact collar", f"{order} is too far from the mean, {mean:.0f}", tape)


def collar_price(o, tape, order):
    reference = tape.reference()
    percent = 10 if reference <= 25 * DOLLAR else 5 if reference <= 50 * DOLLAR else 3
    width = order.collar or reference * percent * (1 if o.clock.regular else 2) / 100
    return reference + order.sign * width


def judge_collar(o, tape, order, price):
    """It holds until the order rests, so for the whole life of one that cannot."""
    bound = order.arrived == o.step.number or (order.arrived and order.tif in "IF")
    if bound and order.sign * (price - order.collar_price) > 0:
        text = f"{order} traded at {dollars(price)}, past {dollars(order.collar_price)}"
        o.violation("trading collar", text, tape)


def is_self_trade(newer, older):
    """At the parent level, an order of a firm with no parent is not protected (MEO 4.1.1)."""
    if not (newer.stp and older.stp) or newer.stp[2:] != older.stp[2:]:
        return False
    if any(each.stp[0] == "P" and not PARENTS[each.firm] for each in (newer, older)):
        return False
    level = newer.stp[0]
    if level == "P":
        return PARENTS[newer.firm] == PARENTS[older.firm]
    return newer.mpid == older.mpid if level == "M" else newer.firm == older.firm


def judge_self_trade(o, tape, maker, taker):
    if is_self_trade(taker, maker):
        o.violation("self-trade", f"{taker} ({taker.stp}) traded with {maker} ({maker.stp})", tape)
