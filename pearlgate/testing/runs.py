"""Following a certification or a scenario from a test."""

from collections.abc import Callable
from pathlib import Path

from pearlgate.clients.following import Following
from pearlgate.errors import UserError
from pearlgate.gateway.runs.reports import check_report_path, write_report
from pearlgate.gateway.runs.results import AnyRun, Prompt

OnPrompt = Callable[[Prompt], object] | None


def report_path(report: Path | str | None) -> Path | None:
    """Check the path before the run begins."""
    __tracebackhide__ = True
    if report is None:
        return None
    try:
        check_report_path(Path(report))
    except UserError as error:
        raise ValueError(str(error)) from None
    return Path(report)


def follow(following: Following[AnyRun], on_prompt: OnPrompt, report: Path | None) -> AnyRun:
    """Pass each prompt to `on_prompt` once, until the run has ended."""
    __tracebackhide__ = True
    answered = 0

    def answer(run: AnyRun) -> None:
        nonlocal answered
        for prompt in run.prompts_after(answered):
            answered = prompt.number
            if on_prompt is not None:
                on_prompt(prompt)

    following.until_done(answer)
    if report is not None:
        write_report(following.run, report)
    return following.run
