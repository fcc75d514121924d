"""The first login, on either protocol."""

from pearlgate.gateway.certification.trial import Absent, Failed, Trial
from pearlgate.gateway.certification.wire import Message
from pearlgate.history.inspector.index import Wanted
from pearlgate.protocols.esesm.port import OK

_STRANGERS_SHOWN = 3


async def log_on(trial: Trial) -> None:
    """A client that is logged on already is judged by the login that it used."""
    answer_type = "A" if trial.is_fix else "r"
    if trial.is_connected():
        answers = await trial.latest(direction="out", type=answer_type)
        trial.messages += answers
    else:
        trial.ask("log_on", f"Log on as {trial.session.name}.")
        answers = [await _answer(trial, answer_type)]
        trial.stop_asking()
    if answers and "S" in _statuses(answers[0]):
        # A client may learn of a new trading session this way, and log in again (ESesM 3.2.2).
        again = await trial.next(lambda m: m.is_out("r"), trial.reflex_seconds, connected=False)
        answers = [again or answers[0]]
    if answers and (refusals := _statuses(answers[0]) - {OK}):
        raise Failed(f"an engine answered the login with status {', '.join(sorted(refusals))}")
    if trial.is_fix:  # an engine that dislikes our answer leaves at once
        trial.is_provoked = True
        await trial.watch()


async def _answer(trial: Trial, answer_type: str) -> Message:
    before = await trial.search(Wanted(), 0, 1, latest=True)
    found = await trial.next(
        lambda m: m.is_out(answer_type) or is_refusal(m), trial.timeout, connected=False
    )
    if found is None:
        after = before[0].logged.id if before else 0
        refused = await trial.search(Wanted(problems=True), after, 100, latest=True)
        strangers = [each for each in refused if each.logged.session is None]
        trial.messages += strangers[-_STRANGERS_SHOWN:]
        hint = "; the messages below named no session, and may be its" if strangers else ""
        raise Absent(f"no client logged on in {trial.timeout:g} s{hint}")
    if is_refusal(found):
        raise Failed(f"the login was refused: {found.problem}")
    return found


def is_refusal(message: Message) -> bool:
    """Only a client that has not been let in is known by its address."""
    return message.logged.peer is not None and message.is_in() and bool(message.problem)


def _statuses(answer: Message) -> set[str]:
    return set() if answer.is_fix else {each.status for each in answer.fields.get("engines", [])}
