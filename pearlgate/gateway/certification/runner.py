"""Running the chosen steps, and undoing each one's faults however it ends."""

import asyncio
from time import monotonic

import structlog

from pearlgate.gateway.certification.results import Certification, StepResult
from pearlgate.gateway.certification.steps import Step
from pearlgate.gateway.certification.tester import Absent, Failed, NotExercised, Tester
from pearlgate.gateway.certification.wire import printable
from pearlgate.gateway.operations.base import Refused
from pearlgate.gateway.parts import Gateway
from pearlgate.journal.store.failures import Unavailable

_SILENT = "the exchange fell silent, waiting for JetStream to acknowledge"
_LONGEST_HOLD_SECONDS = 0.5
_MOST_SHOWN = 20

log = structlog.get_logger()


class Runner:
    """A runner takes one client through its steps, in a task of its own."""

    def __init__(
        self,
        gateway: Gateway,
        run: Certification,
        steps: list[Step],
        timeout: float,
        unwatched: float,
    ) -> None:
        """It stops by itself if nobody has called `watch` for `unwatched` seconds, unless that is 0."""
        self.run = run
        self._tester = Tester(gateway, run, timeout)
        self._unwatched = unwatched
        self._timer: asyncio.TimerHandle | None = None
        self._check: asyncio.Task[None] | None = None
        self._why_stopped = ""
        self._task = asyncio.create_task(self._run_all(steps))
        self.watch()

    def watch(self) -> None:
        if self._timer is not None:
            self._timer.cancel()
        if self._unwatched and self.run.running:
            why = "the run was stopped, since nobody was watching it"
            self._timer = asyncio.get_running_loop().call_later(
                self._unwatched, self._interrupt, why
            )

    async def stop(self, why: str) -> None:
        """Return once nothing that the run did is in force."""
        self._interrupt(why)
        await asyncio.wait([self._task])

    def _interrupt(self, why: str) -> None:
        """Only the check is cancelled, and only once, since it may have an engine to restore."""
        if self._check is not None and not self._why_stopped:
            self._check.cancel()
        self._why_stopped = self._why_stopped or why

    async def _run_all(self, steps: list[Step]) -> None:
        guard = asyncio.create_task(self._interrupt_if_silent())
        try:
            await self._tester.clear_faults()  # or a step would fail because of the operator's
            for step, result in zip(steps, self.run.steps, strict=True):
                if not self._why_stopped:
                    await self._run_step(step, result)
        except Exception:
            log.exception("certification_failed", session=self.run.session)
            self._why_stopped = "the run met an internal error, which is in the exchange's log"
        finally:
            guard.cancel()
            self.run.end(self._why_stopped)
            self.watch()
        log.info("certification_ended", detail=self.run.summary())

    async def _interrupt_if_silent(self) -> None:
        """A step judges by the journal, so it would blame the client for what it was never sent."""
        hold = self._tester.gateway.hold
        while hold.is_replicated:
            written = hold.written
            await asyncio.sleep(_LONGEST_HOLD_SECONDS)
            if hold.acknowledged < written or not hold.has_lease():
                self._interrupt(_SILENT)

    async def _run_step(self, step: Step, result: StepResult) -> None:
        tester, began = self._tester, monotonic()
        result.outcome = "running"
        check = self._check = asyncio.create_task(self._begin_and_check(step))
        await asyncio.wait([check])
        tester.stop_asking()
        try:
            await tester.undo.aclose()
        except (Refused, Unavailable) as why:  # the exchange may be stopping
            log.warning("certification_not_undone", step=step.name, detail=str(why))
        tester.gateway.sequencer.record_tables()  # what the step no longer owes
        result.seconds = round(monotonic() - began, 3)
        if check.cancelled():
            return
        hold = tester.gateway.hold
        if hold.is_replicated and check.exception():  # the client may never have been asked
            if not await hold.until_acknowledged():
                self._interrupt(_SILENT)
            if self._why_stopped == _SILENT:
                return
        try:
            check.result()
        except (Failed, NotExercised, Refused, Unavailable) as why:
            result.outcome = "failed" if isinstance(why, Failed) else "not_exercised"
            result.detail = printable(str(why))
            if isinstance(why, Refused):
                result.detail = printable(f"the exchange could not play its part: {why.cause}")
            shown = [each for each in tester.messages if each.type != "SU"][-_MOST_SHOWN:]
            shown = shown or tester.earlier  # a silence shows best after what came last
            result.messages = [each.line(tester.gateway.tickers) for each in shown]
            if isinstance(why, Absent):
                self._why_stopped = "the client was not there"
        else:
            result.outcome = "passed"

    async def _begin_and_check(self, step: Step) -> None:
        if step.needs_login:
            await self._tester.begin()
            await self._tester.until_connected()
        await self._tester.begin()
        await step.check(self._tester)
