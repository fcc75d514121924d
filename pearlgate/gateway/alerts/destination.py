"""One `[[alerts]]` table at work: its queue, its retries and its counts."""

import asyncio
import os
import socket
import ssl
from pathlib import Path

import structlog

from pearlgate.gateway.alerts.notice import Channel, Notice, Refused
from pearlgate.gateway.settings.alerts import AlertSettings, SmtpSettings

# A flood of alerts must not take the interpreter from the exchange's thread.
_PAUSE_SECONDS = 0.05

log = structlog.get_logger()


class Destination:
    """Only the alerts' thread changes it."""

    def __init__(self, settings: AlertSettings, smtp: SmtpSettings | None, config: Path) -> None:
        self.settings = settings
        self.sent = 0
        self.waiting = 0  # with the one under way
        self.dropped = {"queue_full": 0, "undelivered": 0}
        self._channel = _channel(settings, smtp, config)
        self._queue: asyncio.Queue[Notice] = asyncio.Queue()

    def offer(self, notices: list[Notice]) -> None:
        own = [each for each in notices if self.settings.subscribes_to(each.firm, each.kind)]
        room = self.settings.queue - self.waiting
        for notice in own[:room]:
            self._queue.put_nowait(notice)
            self.waiting += 1
        if len(own) > room:
            self.dropped["queue_full"] += len(own) - room
            self._log_dropped(len(own) - room, "its queue is full")

    async def run(self) -> None:
        while True:
            problem = await self._deliver(await self._queue.get())
            if problem:
                self._log_dropped(1, problem)
                self.dropped["undelivered"] += 1
            else:
                self.sent += 1
            self.waiting -= 1
            self._queue.task_done()
            await asyncio.sleep(_PAUSE_SECONDS)

    async def until_idle(self) -> None:
        await self._queue.join()

    def give_up(self) -> None:
        if self.waiting:
            self._log_dropped(self.waiting, "the exchange is stopping")

    async def _deliver(self, notice: Notice) -> str:
        """Empty if it arrived, or else why its last attempt failed."""
        settings, problem = self.settings, ""
        for attempt in range(settings.attempts):
            if attempt:
                log.info("alert_retry", destination=settings.name, detail=problem)
                await asyncio.sleep(settings.retry_seconds * 2 ** (attempt - 1))
            try:
                async with asyncio.timeout(settings.timeout_seconds):
                    await self._channel.send(notice)
                return ""
            except Refused as refusal:
                problem = str(refusal)
                if refusal.final:
                    break
            except Exception as error:  # whatever a server does, the next alert gets its turn
                problem = _describe(error)
        return problem

    def _log_dropped(self, count: int, why: str) -> None:
        log.error("alerts_dropped", destination=self.settings.name, count=count, detail=why)


def _channel(settings: AlertSettings, smtp: SmtpSettings | None, config: Path) -> Channel:
    # Their libraries are slow to load, and most exchanges send no alerts.
    from pearlgate.gateway.alerts.channels import Email, Webhook

    if settings.webhook is not None:
        return Webhook(settings.webhook, settings.token, settings.trust(config, "alerts"))
    assert smtp is not None and settings.email is not None
    return Email(smtp, settings.email, smtp.trust(config, "smtp"))


def _describe(error: BaseException) -> str:
    """Never the error's own text, which may hold the URL or what the server said."""
    cause: BaseException | None = error
    while cause is not None:
        if isinstance(cause, ssl.SSLCertVerificationError):
            return f"its certificate is not trusted: {cause.verify_message}"
        if isinstance(cause, ssl.SSLError):
            return f"TLS failed: {cause.reason}"
        if isinstance(cause, socket.gaierror):
            return "its host name is not known"
        if isinstance(cause, TimeoutError):
            return "it did not answer in time"
        if isinstance(cause, OSError) and cause.errno:
            return os.strerror(cause.errno)
        cause = cause.__cause__ or cause.__context__
    return f"it broke off, or lacks what the settings ask for ({type(error).__name__})"
