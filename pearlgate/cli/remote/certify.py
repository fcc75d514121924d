"""`pearlgate certify`."""

import signal
from pathlib import Path

from rich.console import Console
from rich.text import Text

from pearlgate.cli.common.location import Location
from pearlgate.cli.common.target import spelled
from pearlgate.clients.certification import Following
from pearlgate.errors import UserError
from pearlgate.gateway.certification.reports import check_report_path, left_out_lines, write_report
from pearlgate.gateway.certification.results import NOTICE, Certification
from pearlgate.gateway.certification.steps import STEPS, choose, family_of
from pearlgate.settings.schema import SessionSettings
from pearlgate.settings.types import suggestion

_UNWATCHED_SECONDS = 10  # after which the exchange stops the run of a command that was killed
_STYLES = {"passed": "green", "failed": "red", "not_exercised": "yellow"}
_PROTOCOLS = {"fix": "FIX", "meo": "MEO", "market_data": "feeds"}


def list_steps(session: SessionSettings | None) -> None:
    for step in STEPS if session is None else choose(session, None)[0]:
        if session is None:
            about = ", ".join(_PROTOCOLS[each] for each in step.sources)
        else:
            about = step.sources[family_of(session)]
        print(f"{step.name:20} {step.title} ({about})")


def session_named(location: Location, name: str) -> SessionSettings:
    sessions = {each.name: each for each in location.settings.sessions}
    if (name := spelled(name, sessions)) not in sessions:
        raise UserError(f"SESSION: {name!r} is not a session; {suggestion(name, sessions)}")
    return sessions[name]


def certify(
    location: Location, name: str, steps: str | None, timeout: float, report: Path | None
) -> bool:
    """Return whether every step passed."""
    if report is not None:
        check_report_path(report)
    name = spelled(name, [each.name for each in location.settings.sessions])
    request = {"session": name, "timeout": timeout, "unwatched_seconds": _UNWATCHED_SECONDS}
    names = steps and [each.strip().lower().replace("-", "_") for each in steps.split(",")]
    for number in (signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, signal.default_int_handler)
    progress = _Progress()
    following = Following(
        location.api().call, request | ({} if steps is None else {"steps": names or [""]})
    )
    try:
        following.until_done(progress.show)
    except KeyboardInterrupt:
        following.run.end("the run was stopped")
    except UserError as error:
        following.run.end(str(error).splitlines()[0])
    finally:
        if report is not None:
            following.run.end("the run was stopped")
            write_report(following.run, report)
    progress.show(following.run)
    progress.say(following.run.summary() + ("" if report is None else f". The report is {report}"))
    return following.run.passed


class _Progress:
    def __init__(self) -> None:
        self.say = Console(highlight=False, markup=False, emoji=False, soft_wrap=True).print
        self._ended = self._prompt = 0
        self._last_detail = ""
        self._has_begun = False

    def show(self, run: Certification) -> None:
        """Print a line for each new prompt and outcome."""
        if not self._has_begun:
            self._has_begun = True
            for line in [f"Certifying {run.session}. {NOTICE}", *left_out_lines(run)]:
                self.say(line)
        for step in run.steps[self._ended :]:
            if step.outcome not in _STYLES:
                break
            self._ended += 1
            verdict = Text(f"{step.verdict():13}", _STYLES[step.outcome])
            self.say(Text.assemble(verdict, f" {step.name}: {step.title}"))
            # The steps after a stop all have the one reason, and nothing else to show.
            if step.outcome != "passed" and (step.seconds or step.detail != self._last_detail):
                for line in step.explanation() if step.seconds else [step.detail]:
                    self.say(f"    {line}")
            self._last_detail = step.detail
        if run.prompt is not None and run.prompt.number != self._prompt:
            self._prompt = run.prompt.number
            self.say(Text(f"> {run.prompt.text}", "bold"))
