"""The New York calendar says which days trade, and when each step of a day falls."""

from collections.abc import Container
from datetime import date, datetime, time, timedelta
from functools import cache
from zoneinfo import ZoneInfo

from pearlgate.engine.market.hours import TradingDay

EASTERN = ZoneInfo("America/New_York")
FIRST_YEAR, LAST_YEAR = 2000, 2099
_SECOND = 10**9


def nanoseconds(moment: datetime) -> int:
    return int(moment.replace(microsecond=0).timestamp()) * _SECOND + moment.microsecond * 1000


def eastern(now: int) -> datetime:
    return datetime.fromtimestamp(now // _SECOND, EASTERN).replace(
        microsecond=now % _SECOND // 1000
    )


def day_at(now: int, closing_lead: int, auction_timeout: int) -> TradingDay:
    """Return the trading day that is under way, or else the next. Durations are nanoseconds."""
    day = eastern(now).date()
    while True:
        if day.weekday() < 5 and day not in _special_days("public"):
            trading_day = day_on(day.toordinal(), closing_lead, auction_timeout)
            if now < trading_day.times[-1]:
                return trading_day
        day += timedelta(days=1)


def day_on(ordinal: int, closing_lead: int, auction_timeout: int) -> TradingDay:
    """Return a day's hours of operation, which end early on a half day (MEO 1.1.1)."""
    day = date.fromordinal(ordinal)

    def at(hour: int, minute: int = 0) -> int:
        return nanoseconds(datetime.combine(day, time(hour, minute), EASTERN))

    close_hour = 13 if day in _special_days("half_day") else 16
    close, end_hour = at(close_hour), close_hour + 4
    morning = [at(3), at(3, 30), at(4), at(9, 30), at(9, 45)]
    closing = [close - closing_lead, close, close + auction_timeout]
    return TradingDay(
        ordinal, [*morning, *closing, at(end_hour), at(end_hour, 10)], f"{end_hour}:00:00"
    )


@cache
def _special_days(category: str) -> Container[date]:
    import holidays  # slow to load, and the open clock never needs it

    return holidays.financial_holidays("NYSE", categories=category)
