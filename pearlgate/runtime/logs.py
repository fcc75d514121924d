"""Logging to standard error: readable on a terminal, and JSON lines otherwise."""

import logging
import os
import sys

import structlog
from structlog.stdlib import ProcessorFormatter
from structlog.typing import Processor

from pearlgate.runtime.queued_stream import QueuedStream

_EXIT_PATIENCE = 2.0  # seconds

_streams: list[QueuedStream] = []  # The last is in use.


def configure_logs(level: str) -> None:
    """Our lines, and those of uvicorn and asyncio, all go through one handler."""
    stamp: list[Processor] = [
        structlog.stdlib.add_log_level,
        structlog.processors.TimeStamper(fmt="iso"),
    ]
    render: list[Processor] = [
        structlog.processors.format_exc_info,
        structlog.processors.JSONRenderer(),
    ]
    if sys.stderr.isatty():
        # The default traceback prints local variables, and tokens are among them.
        colors, traceback = not os.environ.get("NO_COLOR"), structlog.dev.plain_traceback
        render = [structlog.dev.ConsoleRenderer(colors=colors, exception_formatter=traceback)]
    _streams.append(QueuedStream(sys.stderr.fileno(), _report_dropped))
    handler = logging.StreamHandler(_streams[-1])
    render.insert(0, ProcessorFormatter.remove_processors_meta)
    handler.setFormatter(ProcessorFormatter(foreign_pre_chain=stamp, processors=render))
    logging.basicConfig(handlers=[handler], level=logging.WARNING, force=True)
    logging.captureWarnings(True)
    ours = logging.getLogger("pearlgate")
    ours.setLevel(level.upper())
    structlog.configure(
        processors=[*stamp, ProcessorFormatter.wrap_for_formatter],
        wrapper_class=structlog.make_filtering_bound_logger(level),
        logger_factory=lambda *_: ours,
    )


def dropped_lines() -> int:
    return sum(each.dropped for each in _streams)


def finish_logs() -> None:
    """Write what is waiting. If nobody reads it, a last error message must not block the exit."""
    if _streams and not _streams[-1].drain(_EXIT_PATIENCE):
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stderr.fileno())


def _report_dropped(count: int) -> None:
    # It is an error so that no log level hides it.
    structlog.get_logger().error("log_lines_dropped", count=count)
