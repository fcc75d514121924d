"""A certification, from a test."""

from collections.abc import Callable, Sequence
from pathlib import Path

from pearlgate.clients.api import ApiClient
from pearlgate.clients.certification import Following
from pearlgate.errors import UserError
from pearlgate.gateway.certification.reports import check_report_path, write_report
from pearlgate.gateway.certification.results import Certification, Prompt


def certify(
    api: ApiClient,
    session: str,
    on_prompt: Callable[[Prompt], object] | None,
    steps: Sequence[str] | None,
    timeout: float,
    report: Path | str | None,
) -> Certification:
    __tracebackhide__ = True
    answered = 0

    def answer(run: Certification) -> None:
        nonlocal answered
        if on_prompt is not None and run.prompt is not None and run.prompt.number > answered:
            answered = run.prompt.number
            on_prompt(run.prompt)

    try:
        if report is not None:
            check_report_path(Path(report))
    except UserError as error:
        raise ValueError(str(error)) from None
    names = [each.strip() for each in steps.split(",")] if isinstance(steps, str) else steps
    following = Following(api, {"session": session, "steps": names, "timeout": timeout})
    following.until_done(answer)
    if report is not None:
        write_report(following.run, Path(report))
    return following.run
