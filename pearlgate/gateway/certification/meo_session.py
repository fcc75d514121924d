"""The steps of MEO's session layer, ESesM."""

from functools import partial

from pearlgate.gateway.certification.logins import is_refusal
from pearlgate.gateway.certification.trial import (
    SETTLE_SECONDS,
    Absent,
    Failed,
    NotExercised,
    Trial,
)
from pearlgate.gateway.certification.wire import Message
from pearlgate.gateway.operations.leftovers import owe_failover
from pearlgate.protocols.meo.aliases import aliases_for, swap_in_packets

_LONGEST_SILENCE = 1.5  # a second (ESesM 2.3.4), and half a second for the network and the timers
_QUIET_SECONDS = 2.2  # past that, and short of the three at which a client may give up
_BEATS = 2


async def heartbeats(trial: Trial) -> None:
    """We fall silent at first, or a client with no timer could keep time by our heartbeats."""
    began = trial.gateway.clock.now.real / 10**9
    ours = max((each.seconds for each in await trial.latest(direction="out")), default=began)
    await trial.provoke("silence", seconds=max(ours + _QUIET_SECONDS - began, SETTLE_SECONDS))
    previous = max((each.seconds for each in await trial.latest(direction="in")), default=began)
    beats = 0
    while beats < _BEATS:
        message = await trial.next(Message.is_in, _LONGEST_SILENCE)
        if message is None or message.seconds - previous > _LONGEST_SILENCE:
            raise Failed(f"the client sent nothing for over {_LONGEST_SILENCE:g} s")
        previous, beats = message.seconds, beats + (message.type == "1")
        if beats < _BEATS and previous - began > max(trial.timeout, _BEATS * _LONGEST_SILENCE):
            raise NotExercised("the client was never idle for long enough to owe a heartbeat")


async def drop_and_log_in(trial: Trial) -> None:
    """What was sent in the last moment may have been lost, so the client may ask for that too."""
    streams = trial.gateway.members.meo[trial.session.name].streams[1:]
    lowest = [each.next for each in streams]
    await trial.watch()
    await trial.skip()
    highest = [each.next for each in streams]
    await trial.provoke("drop")
    trial.ask("log_on", "We cut the connection. Log in again, and ask for what you have missed.")
    login = await trial.next(lambda m: m.is_in("l") or is_refusal(m), trial.timeout, False)
    trial.stop_asking()
    if login is None:
        raise Absent(f"the client did not log in again in {trial.timeout:g} s")
    if is_refusal(login):
        raise Failed(f"its login was refused: {login.problem}")
    for engine, asked in enumerate(login.fields["engines"], 1):
        current = trial.gateway.members.engines.trading_session(engine)
        if asked.trading_session not in (0, current):
            raise Failed(
                f"it asked engine {engine} for trading session {asked.trading_session}, "
                f"not {current} or 0"
            )
        if not lowest[engine - 1] <= asked.sequence <= highest[engine - 1]:
            raise Failed(
                f"it asked engine {engine} for {asked.sequence}, "
                f"but the next that it lacked was {highest[engine - 1]}"
            )
    await trial.watch()


async def fail_over_with_new_ids(trial: Trial, engine: int) -> None:
    """Until the step ends. A second failover then gives the client the usual ids again."""
    faults, name = trial.gateway.output_faults, trial.session.name
    symbols = trial.gateway.directory.symbols
    meo = trial.gateway.members.meo[name]

    def set_aliases(aliases: dict[int, int] | None) -> None:
        meo.aliases = aliases
        faults.rewrite(name, partial(swap_in_packets, aliases) if aliases else None)

    async def restore() -> None:
        try:
            if meo.aliases:
                await trial.desk.fail_engine(engine, partial(set_aliases, None))
            leftover.settle()
        finally:
            set_aliases(None)

    await trial.skip()
    trial.is_provoked = True
    leftover = owe_failover(trial.gateway, name, engine)
    trial.undo.push_async_callback(restore)
    await trial.desk.fail_engine(engine, partial(set_aliases, aliases_for(symbols, engine)))
