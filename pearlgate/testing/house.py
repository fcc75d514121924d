from pearlgate.clients.api import ApiClient
from pearlgate.clients.fix import SIDES, TIFS
from pearlgate.formats.numbers import plain_price
from pearlgate.formats.spelling import Price, Size, choice, shares
from pearlgate.testing.orders import AnyOrder, Order, Orders, order_from


class House:
    """The house is a test's counterparty. A call returns the order once its reports are sent."""

    def __init__(self, api: ApiClient, orders: Orders) -> None:
        self._api = api
        self._orders = orders

    def order(
        self,
        side: str,
        size: Size,
        symbol: str,
        price: Price | None = None,
        *,
        tif: str | None = None,
        displayed: bool | None = None,
        iso: bool | None = None,
        route: bool | None = None,
    ) -> Order:
        """Enter an order of the house. It is a day order, or with no price a market IOC."""
        __tracebackhide__ = True
        terms = {
            "side": choice(side, SIDES, "a side"),
            "size": shares(size),
            "symbol": symbol,
            "price": None if price is None else plain_price(price),
            "tif": None if tif is None else choice(tif, TIFS, "a time in force"),
            "displayed": displayed,
            "iso": iso,
            "route": route,
        }
        given = {key: value for key, value in terms.items() if value is not None}
        return order_from(self._api("POST", "orders", given))

    def fill(
        self,
        order: AnyOrder,
        size: Size | None = None,
        *,
        percent: float | None = None,
        price: Price | None = None,
        through: bool = False,
        session: str | None = None,
    ) -> Order:
        """Trade `size` shares with that order, `percent` of its size, or all that it has left.

        With `through`, the house, the simulator and the away quotes first move out of the way.
        """
        __tracebackhide__ = True
        terms = {
            "size": None if size is None else shares(size),
            "percent": percent,
            "price": None if price is None else plain_price(price),
            "through": through or None,
        }
        body = {key: value for key, value in terms.items() if value is not None}
        found = self._orders.get(order, session=session)
        return order_from(self._api("POST", f"orders/{found.id}/fill", body))

    def cancel(self, order: AnyOrder, *, session: str | None = None) -> Order:
        """Cancel anyone's order, as the exchange's operator."""
        __tracebackhide__ = True
        found = self._orders.get(order, session=session)
        return order_from(self._api("DELETE", f"orders/{found.id}"))
