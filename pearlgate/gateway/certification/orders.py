"""The steps about orders, which are the same on both protocols."""

from dataclasses import dataclass, field
from time import monotonic

from pearlgate.engine.model import reasons
from pearlgate.engine.model.news import HaltTrading, Resume
from pearlgate.engine.model.reference import Symbol
from pearlgate.engine.model.values import Halt
from pearlgate.gateway.certification import fix_session, meo_session
from pearlgate.gateway.certification.results import Action
from pearlgate.gateway.certification.trial import SETTLE_SECONDS, Failed, NotExercised, Trial
from pearlgate.gateway.certification.wire import Message
from pearlgate.gateway.operations.leftovers import owe_resumption

_ONE_ORDER = "Send one limit order that will rest, at the best price on its side."
_LONGEST_DELAY = 3.0
_MEO_DELAY = 1.5  # with a heartbeat's second, under the three at which a client may give up
_RETRY_SECONDS = 1.5  # after a reject, within which the same order is a blind resend
_PAUSE_SECONDS = 1.5  # that a client may leave between the cancels of its open orders


@dataclass
class _Order:
    id: int
    symbol: Symbol
    client_ids: list[str] = field(default_factory=list)  # the latest is last

    def is_named_by(self, request: Message) -> bool:
        is_change = request.request() in ("replace", "cancel")
        by_id = request.number(37) if request.is_fix else request.fields.get("order_id")
        return is_change and (request.named_id() in self.client_ids or by_id == self.id)


async def new_order(trial: Trial) -> None:
    _accepted(await _request(trial, "new_order", _ONE_ORDER))


async def replace(trial: Trial) -> None:
    await _change(trial, await _resting(trial), "replace")


async def cancel(trial: Trial) -> None:
    await _change(trial, await _resting(trial), "cancel")


async def latest_client_id(trial: Trial) -> None:
    order = await _resting(trial)
    await _change(trial, order, "replace", is_the_point=False)
    await _change(trial, order, "replace")  # unlike a cancel, it cannot go by the order id
    await _change(trial, order, "cancel")


async def filled_order(trial: Trial) -> None:
    filled = await _resting(trial)
    await trial.skip()
    start = len(trial.messages)
    await trial.desk.fill(filled.id)
    await _leaves_alone(trial, filled, "was filled", start)


async def delayed_answer(trial: Trial) -> None:
    delay = _MEO_DELAY
    if trial.is_fix:
        logons = await trial.latest(direction="in", type="A")
        interval = max(logons[0].number(108), 0) if logons else 0
        delay = min(interval or _LONGEST_DELAY, _LONGEST_DELAY)
    await trial.provoke("delay", milliseconds=round(delay * 1000))
    trial.is_provoked = False
    order = await _request(trial, "new_order", f"{_ONE_ORDER} Its answer will be late.")
    await _no_resend(trial, order, delay + SETTLE_SECONDS, "while its answer was on the way")


async def rejected_order(trial: Trial) -> None:
    await trial.provoke("reject", code=reasons.RESTRICTED.code)
    trial.is_provoked = False
    order = await _request(trial, "new_order", f"{_ONE_ORDER} It will be rejected.")
    if not order.problem:
        raise NotExercised("the order was not rejected")
    await _no_resend(trial, order, _RETRY_SECONDS, "after it was rejected")


async def bust(trial: Trial) -> None:
    order = await _resting(trial)
    await trial.desk.fill(order.id)
    await trial.watch()
    await trial.desk.bust(order.id)
    await _carries_on(trial, "after the bust")


async def halt(trial: Trial) -> None:
    """An operational halt, since a regulatory one queues orders and shows nothing on the wire."""
    order = await _resting(trial)
    symbol = order.symbol
    status = trial.gateway.exchange.listings.market_of(symbol).status
    if not status.is_trading():
        raise NotExercised(f"{symbol.ticker} is not trading now")

    leftover = owe_resumption(trial.gateway, symbol, Halt.OPERATIONAL)

    def resume() -> None:
        if leftover.is_owed() and status.has_operational_halt():
            trial.desk.run(Resume([symbol], [Halt.OPERATIONAL], 0))
        leftover.settle()

    trial.undo.callback(resume)
    trial.desk.run(HaltTrading([symbol], Halt.OPERATIONAL))
    trial.is_provoked = True
    await trial.watch()
    is_told = trial.gateway.exchange.orders.by_id.get(order.id) is None  # by cancel on halt
    text = f"{symbol.ticker} is halted. Send one more order in it."
    request = await _asked(trial, "new_order", text)
    if request is not None:
        is_open = trial.gateway.exchange.orders.by_id.get(request.logged.order_id or 0) is not None
        is_told = is_told or not is_open
    if not is_told:
        raise NotExercised(f"no order in {symbol.ticker} came for the halt to refuse")
    await trial.watch()
    resume()
    if status.halts:
        raise NotExercised(f"someone else has halted {symbol.ticker} too")
    await _carries_on(trial, "after the halt")


async def acod(trial: Trial) -> None:
    order = await _resting(trial)
    if trial.is_fix:
        await trial.watch()
    await (fix_session.drop_and_log_on if trial.is_fix else meo_session.drop_and_log_in)(trial)

    def is_its_cancel(message: Message) -> bool:
        is_cancel = message.tag(150) == "4" or message.type == "XN"
        return message.is_resent() and is_cancel and message.logged.order_id == order.id

    if not (
        any(map(is_its_cancel, trial.messages))
        or await trial.next(is_its_cancel, trial.reflex_seconds)
    ):
        raise Failed(f"it never asked for the report that cancelled {order.client_ids[-1]}")
    await trial.watch()  # a cancel may have crossed that report
    await _leaves_alone(trial, order, "was cancelled at the disconnect", len(trial.messages))


async def possible_duplicates(trial: Trial) -> None:
    if "new" in trial.session.requests:
        await _resting(trial)  # so that there is a report to repeat
    await fix_session.possible_duplicates(trial)


async def replay(trial: Trial) -> None:
    await _resting(trial)  # so that one engine's number has moved since the login
    await trial.watch()
    await meo_session.drop_and_log_in(trial)


async def new_trading_session(trial: Trial) -> None:
    symbol = (await _resting(trial)).symbol
    await meo_session.fail_over_with_new_ids(trial, symbol.engine)
    await trial.watch()
    text = (
        f"Engine {symbol.engine} has a new trading session. Send one more order in {symbol.ticker}."
    )
    request = await _request(trial, "new_order", text, after="after the failover")
    if request.logged.reason is reasons.SYMBOL:
        raise Failed(f"it did not use the id that the new trading session gave {symbol.ticker}")
    _accepted(request, is_the_point=False)
    if trial.gateway.directory.by_id(request.fields.get("symbol", 0)).engine != symbol.engine:
        raise NotExercised(f"the order was not in a symbol of engine {symbol.engine}")
    await meo_session.drop_and_log_in(trial)


async def _request(
    trial: Trial, action: Action, text: str, order: _Order | None = None, after: str = ""
) -> Message:
    """Ask for one, and wait. With `after`, silence means that the client did not carry on."""
    request = await _asked(trial, action, text, order)
    if request is None:
        problem = f"no {action.replace('_', ' ')} came in {trial.timeout:g} s"
        raise Failed(f"{after}, {problem}") if after else NotExercised(problem)
    return request


async def _asked(
    trial: Trial, action: Action, text: str, order: _Order | None = None
) -> Message | None:
    trial.ask(action, text)
    request = await trial.next(
        lambda m: m.request() == action and (order is None or _may_mean(m, order)), trial.timeout
    )
    trial.stop_asking()
    if request is not None and action == "new_order":
        _cancel_afterwards(trial, request)
    return request


def _cancel_afterwards(trial: Trial, new_order: Message) -> None:
    if new_order.logged.order_id and not new_order.problem:
        trial.cancel_afterwards(new_order.logged.order_id)
        trial.gateway.sequencer.record_tables()


def _may_mean(request: Message, order: _Order) -> bool:
    """One that was refused may have meant it, by a wrong name."""
    return order.is_named_by(request) or bool(request.problem)


def _accepted(request: Message, is_the_point: bool = True) -> None:
    if request.problem:
        problem = f"its {request.request().replace('_', ' ')} was refused: {request.problem}"
        raise Failed(problem) if is_the_point else NotExercised(problem)


async def _resting(trial: Trial, after: str = "") -> _Order:
    request = await _request(trial, "new_order", _ONE_ORDER, after=after)
    _accepted(request, is_the_point=False)
    order = trial.gateway.exchange.orders.by_id.get(request.logged.order_id or 0)
    if order is None or not (order.is_resting() or order.queued):
        raise NotExercised(f"order {request.logged.client_id} did not rest on the book")
    return _Order(order.id, order.symbol, [request.logged.client_id or ""])


async def _change(trial: Trial, order: _Order, action: Action, is_the_point: bool = True) -> None:
    latest = order.client_ids[-1]
    how = ", with another size" if action == "replace" else ""
    request = await _request(trial, action, f"{action.capitalize()} order {latest}{how}.", order)
    if request.problem and request.named_id() in order.client_ids[:-1]:
        raise Failed(f"its {action} named {request.named_id()}, but the order is now {latest}")
    if trial.gateway.exchange.orders.by_id.get(order.id) is None and request.problem:
        raise NotExercised(f"order {latest} had closed before the {action} came")
    _accepted(request, is_the_point)
    order.client_ids.append(request.logged.client_id or "")


async def _leaves_alone(trial: Trial, closed: _Order, how: str, start: int) -> None:
    """Its cancel of a second order shows that the client did go through its open ones."""
    trial.is_provoked = True
    await trial.watch()
    other = await _resting(trial, after=f"after an order {how}")
    trial.ask("cancel_open", "Cancel every order that you believe to be open, one by one.")
    found = await trial.next(lambda m: other.is_named_by(m) or closed.is_named_by(m), trial.timeout)
    trial.stop_asking()
    await trial.watch(_PAUSE_SECONDS)
    if any(map(closed.is_named_by, trial.messages[start:])):
        raise Failed(f"it tried to change {closed.client_ids[-1]}, which it had been told {how}")
    if found is None:
        raise NotExercised(f"no cancel came in {trial.timeout:g} s")


async def _no_resend(trial: Trial, order: Message, seconds: float, when: str) -> None:
    def is_order(message: Message) -> bool:
        if not (message.is_in("D") and message.is_marked_repeat()):
            return message.request() == "new_order"
        # The mark makes it harmless only under the id of an order that was accepted.
        return bool(order.problem) or message.logged.client_id != order.logged.client_id

    trial.is_provoked = True
    deadline = monotonic() + seconds
    while again := await trial.next(is_order, deadline - monotonic()):
        _cancel_afterwards(trial, again)
        if again.logged.client_id == order.logged.client_id or again.terms() == order.terms():
            raise Failed(f"it sent the order again, as {again.logged.client_id}, {when}")


async def _carries_on(trial: Trial, after: str) -> None:
    trial.is_provoked = True
    await trial.watch()
    _accepted(await _request(trial, "new_order", _ONE_ORDER, after=after))
