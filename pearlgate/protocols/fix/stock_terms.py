"""The standard tags of a request that Pearl's dialect lacks, sorted for `fix42` (our reading).

One that changes what is bought, or how or when, rejects the request, unless its value asks for
what Pearl does anyway. The others describe or book the order, and are ignored.
"""

from typing import Final, final

from pearlgate.engine.model import reasons
from pearlgate.engine.model.prices import DOLLAR, parse_price
from pearlgate.engine.model.reasons import Refusal
from pearlgate.protocols.fix.message import Message
from pearlgate.protocols.fix.times import format_time, parse_time
from pearlgate.protocols.masking import SECRET_TAGS, quoted

_EASTERN_MS: Final = 5 * 3_600_000  # near enough to tell the date while orders are taken
_REGULAR_WAY: Final = "0 2"  # SettlmntTyp: regular, which is the next day
_PLAIN_TICKER: Final = 4


@final
class Term:
    """A term is a standard tag that refuses an order, unless its value is a harmless one."""

    def __init__(self, name: str, why: str, harmless: str = "", instrument: bool = False) -> None:
        self.name = name
        self.why = why
        self.harmless = harmless.split()
        self.instrument = instrument  # it says which security, so it matters to a cancel too


_STOCKS: Final = "only stocks and funds trade here, each under its own symbol"
_DOLLARS: Final = "trades are in US dollars"
_SETTLEMENT: Final = "trades settle the regular way"
_HOURS: Final = "TimeInForce (59) and ExpireTime (126) say when an order works"
_DISCRETION: Final = "there are no discretionary orders"

REFUSED: Final = {
    167: Term("SecurityType", _STOCKS, "CS NONE ? ETF ETN ETP ADR EQ EQUITY STK", True),
    200: Term("MaturityMonthYear", _STOCKS, "", True),
    201: Term("PutOrCall", _STOCKS, "", True),
    202: Term("StrikePrice", _STOCKS, "0", True),
    205: Term("MaturityDay", _STOCKS, "0", True),
    206: Term("OptAttribute", _STOCKS, "", True),
    223: Term("CouponRate", _STOCKS, "0", True),
    231: Term("ContractMultiplier", _STOCKS, "0 1", True),
    15: Term("Currency", _DOLLARS, "USD"),
    120: Term("SettlCurrency", _DOLLARS, "USD"),
    121: Term("ForexReq", _DOLLARS, "N"),
    192: Term("OrderQty2", "there are no swaps", "0"),
    193: Term("FutSettDate2", "there are no swaps"),
    63: Term("SettlmntTyp", _SETTLEMENT, _REGULAR_WAY),
    64: Term("FutSettDate", _SETTLEMENT),
    152: Term("CashOrderQty", "the size is OrderQty (38), in shares", "0"),
    99: Term("StopPx", "there are no stop orders", "0"),
    168: Term("EffectiveTime", _HOURS),
    432: Term("ExpireDate", _HOURS),
    386: Term("NoTradingSessions", _HOURS, "0"),
    336: Term("TradingSessionID", _HOURS),
    210: Term("MaxShow", "MaxFloor (111) makes a reserve order"),
    388: Term("DiscretionInst", _DISCRETION, "0"),
    389: Term("DiscretionOffset", _DISCRETION, "0"),
    91: Term("SecureData", "encrypted fields cannot be read"),
}
IGNORED: Final = {
    *(22, 48, 106, 107, 140, 207, 348, 349, 350, 351),  # more about the security that 55 names
    *(12, 13, 77, 78, 79, 80, 81, 109, 203, 204, 376, 377, 427, 439, 440),  # for the back office
    *(23, 58, 66, 100, 117, 354, 355),  # references, and a route that has led here
    *(89, 90, 93, 128, 129, 142, 143, 144, 145, 212, 213, 347, 369, 370),  # header and trailer
}


def check_terms(message: Message, ticker: str, now: int) -> Refusal | None:
    """It names every tag at fault, and explains the first. `now` is on the market clock."""
    named: list[str] = []
    first: Term | None = None
    for tag, values in (message.other_fields or {}).items():
        term = REFUSED.get(tag)
        if term is None or (message.type == "F" and not term.instrument):
            continue
        for value in values:
            if not (_is_one_of(value, term.harmless) or _fits(tag, value, message, ticker, now)):
                shown = "" if tag in SECRET_TAGS else f" {quoted(value)}"
                named.append(f"{term.name} ({tag}){shown}")
                first = first or term
                break
    if first is None:
        return None
    reason = reasons.SYMBOL if first.instrument else reasons.OTHER
    return Refusal(reason, f"{', '.join(named)} cannot be honoured: {first.why}")


def is_sized_in_cash(message: Message) -> bool:
    return not _is_one_of(message.other_text(152), REFUSED[152].harmless)


def names_other_security(tag: int, value: str, ticker: str) -> bool:
    term = REFUSED.get(tag)
    if term is None or not term.instrument or _is_one_of(value, term.harmless):
        return False
    return not (tag == 167 and _is_class_of(value, ticker))


def _is_class_of(security_type: str, ticker: str) -> bool:
    """A preferred share or a warrant has a suffix or a fifth letter."""
    is_plain = ticker.isalpha() and len(ticker) <= _PLAIN_TICKER
    return security_type in ("PS", "WAR") and not is_plain


def _is_one_of(value: str, harmless: list[str]) -> bool:
    """Engines fill the tags that they do not use with nothing, or with 0 or 0.00."""
    if not value or value.upper() in harmless:
        return True
    number = parse_price(value)
    return number is not None and number % DOLLAR == 0 and str(number // DOLLAR) in harmless


def _fits(tag: int, value: str, message: Message, ticker: str, now: int) -> bool:
    """Whether the rest of the order makes the value say nothing new."""
    if tag == 167:
        return _is_class_of(value, ticker)
    if tag == 64:
        return message.other_text(63) in _REGULAR_WAY.split()
    if tag == 168:
        start = parse_time(value)
        sent = parse_time(message.text(60)) or 0
        return start is not None and (start <= now // 1_000_000 or 0 <= sent - start < 1000)
    if tag == 432:
        today = format_time(now // 1_000_000 - _EASTERN_MS)[:8]
        return value == today and (message.text(59) != "6" or message.has(126))
    if tag == 210:
        shown = parse_price(message.text(111)) or parse_price(message.text(38)) or 0
        return (parse_price(value) or 0) >= shown > 0
    return False
