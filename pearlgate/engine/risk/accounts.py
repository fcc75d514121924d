"""An account is one session's use of one MPID: the unit that every risk scope is made of."""

from typing import final

from pearlgate.engine.model import events as e
from pearlgate.engine.model.order import Order
from pearlgate.engine.model.reference import Directory, Session
from pearlgate.engine.risk.groups import Group
from pearlgate.engine.risk.limits import Limits
from pearlgate.engine.risk.totals import Totals


@final
class Account:
    def __init__(self, session: Session, mpid: str, limits: Limits) -> None:
        self.session = session
        self.mpid = mpid
        self.key = f"{session.name}/{mpid}"
        self.limits = limits
        self.totals = Totals()
        self.groups: list[Group] = []


@final
class Accounts(e.Listener):
    """It hears every event, so no path by which an order changes can leave a total behind."""

    def __init__(self, directory: Directory) -> None:
        plain = Limits({}, {}, {})
        self._by_session = [
            {mpid: Account(session, mpid, plain) for mpid in sorted(session.mpids)}
            for session in directory.sessions
        ]
        self.all = [each for accounts in self._by_session for each in accounts.values()]
        # Each order looks its account up several times, so a session's latest is kept at hand.
        self._latest = [next(iter(accounts.values())) for accounts in self._by_session]
        self.moved: list[Group] = []  # by the command under way
        self.traded: dict[str, Account] = {}  # for the journal to take

    def find(self, session: Session, mpid: str) -> Account | None:
        latest = self._latest[session.index]
        if latest.mpid == mpid:
            return latest
        account = self._by_session[session.index].get(mpid)
        self._latest[session.index] = account or latest
        return account

    def groups_without_mpid(self, session: Session) -> list[Group]:
        """Those that cover a session whatever the MPID."""
        for account in self._by_session[session.index].values():
            return [group for group in account.groups if group.scope != "mpid"]
        return []

    def of(self, order: Order) -> Account:
        account = self.find(order.session, order.mpid)
        assert account is not None
        return account

    def on(self, event: e.Event) -> None:
        if isinstance(event, e.Executed):
            self.count(event.order, event.price * event.size, True)
        elif isinstance(event, e.Adjusted):
            change = event.command.value_change()
            self.count(event.order, change, change > 0)  # a correction down is a partial bust
        elif isinstance(event, (e.Accepted, e.Modified, e.Cancelled)):
            self.count(event.order, 0, False)

    def count(self, order: Order, traded: int, pushes: bool) -> None:
        """Bring the totals up to date with an order's leaves, and with what it has just traded."""
        value = order.leaves * (order.price or order.market_price)
        opened, order.open_value = value - order.open_value, value
        account = self.find(order.session, order.mpid)
        if account is None:  # a bust, after the session has lost the MPID
            return
        account.totals.change(order.sell, traded, opened)
        if traded:
            self.traded[account.key] = account
        for group in account.groups:
            if not group.is_rate:
                if group.before < 0:
                    signed = group.signed()
                    group.before, group.was_short = abs(signed), signed < 0
                    self.moved.append(group)
                group.pushed = group.pushed or pushes or opened > 0
                group.totals.change(order.sell, traded, opened)
