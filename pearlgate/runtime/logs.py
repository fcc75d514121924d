"""Logging to standard error: readable on a terminal, JSON lines otherwise."""

import logging
import os
import sys

import structlog
from structlog.typing import Processor

from pearlgate.runtime.outlet import Outlet

_EXIT_PATIENCE = 2.0  # seconds

_outlets: list[Outlet] = []  # the last is in use


class _Stderr:
    def msg(self, line: str) -> None:
        _outlets[-1].write(line)

    debug = info = warning = error = critical = msg


class _Handler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        _outlets[-1].write(self.format(record))


def dropped_lines() -> int:
    return sum(each.dropped for each in _outlets)


def finish_logs() -> None:
    """Write what is waiting. If nobody reads, our last words must not keep us from exiting."""
    if _outlets and not _outlets[-1].drain(_EXIT_PATIENCE):
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stderr.fileno())


def _report_dropped(count: int) -> None:
    # An error, so that no log level hides it.
    structlog.get_logger().error("log_lines_dropped", count=count)


def _for_terminal() -> Processor:
    # The default traceback prints local variables, and tokens are among them.
    return structlog.dev.ConsoleRenderer(
        colors=not os.environ.get("NO_COLOR"), exception_formatter=structlog.dev.plain_traceback
    )


def configure_logs(level: str) -> None:
    _outlets.append(Outlet(sys.stderr.fileno(), _report_dropped))
    stamp: list[Processor] = [
        structlog.stdlib.add_log_level,
        structlog.processors.TimeStamper(fmt="iso"),
    ]
    render: list[Processor] = (
        [_for_terminal()]
        if sys.stderr.isatty()
        else [structlog.processors.format_exc_info, structlog.processors.JSONRenderer()]
    )
    structlog.configure(
        processors=stamp + render,
        wrapper_class=structlog.make_filtering_bound_logger(level),
        logger_factory=lambda *_: _Stderr(),
    )
    # uvicorn and asyncio use the standard library's logging.
    handler = _Handler()
    handler.setFormatter(
        structlog.stdlib.ProcessorFormatter(
            foreign_pre_chain=stamp,
            processors=[structlog.stdlib.ProcessorFormatter.remove_processors_meta, *render],
        )
    )
    logging.basicConfig(handlers=[handler], level=logging.WARNING, force=True)
    logging.captureWarnings(True)
