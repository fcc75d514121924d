"""With `strict_member_api`, what a firm may change: the risk guide's "MFP API Availability"."""

from pearlgate.engine.risk.groups import ORDER_RATE
from pearlgate.gateway.operations.base import Refused
from pearlgate.settings.live import Raw, differences

# Risk guide 2; Risk guide 5.
# A mandatory protection stays on at its default, so null is an edit too.
_FIRM_MAY_SET = {
    *("max_order_size", "price_protection", "price_protection_multiplier"),
    *("market_order_protection", "max_limit_notional", "max_market_notional"),
    *("allow_iso", "allow_short", "allow_short_exempt", "allow_market", "allow_non_agency"),
    *("override_capacity", "allow_test_symbols", "adv_percent", "adv_minimum", "adv_symbols"),
    *("restricted", "reg_sho", "early_restriction", "early_restriction_end"),
    *("late_restriction", "late_restriction_offset", "impact_collar", "stp_group"),
}
# Our reading of "Edit" in Risk guide 3. With other members or another metric it is another group.
_FIRM_MAY_SET_IN_GROUP = {"limit", "warnings", "action"}


def check_change(key: str, old: Raw, new: Raw) -> None:
    """Both tables are valid, or empty for a group that does not exist."""
    is_group = key.startswith("risk-groups/")
    if is_group and not (old and new):
        raise _desk_only_error("name", "add or remove a risk group")
    for name, before, after in differences(key, old, new):
        if what := _desk_only_in_group(name, old) if is_group else _desk_only(name, before, after):
            raise _desk_only_error(name, what)


def _desk_only(name: str, before: object, after: object) -> str:
    """Say what the change amounts to, if only Trading Operations may make it.

    See MFP API Availability in Risk guide 2, Risk guide 4 and Risk guide 5.
    """
    if name == "locate_accounts":
        return "turn the locate account check on or off" if None in (before, after) else ""
    if name in ("stp_level", "stp_action"):
        return "remove a session's self-trade protection" if after is None else ""
    if name.startswith("duplicate_"):
        return "change or pause the duplicate order check"
    return "" if name in _FIRM_MAY_SET else "change this setting"


def _desk_only_in_group(name: str, group: Raw) -> str:
    """Say the same for a Risk Protection Group (Risk guide 3; Risk guide 4)."""
    if name == "paused":
        return "pause or resume a risk group"
    if group["metric"] == ORDER_RATE:
        return "change an order rate group"
    return "" if name in _FIRM_MAY_SET_IN_GROUP else "change what a risk group counts"


def _desk_only_error(name: str, what: str) -> Refused:
    cause = f"only the operations desk, with the operator's token, may {what}"
    return Refused("forbidden", name, cause)
