"""Another name for `pearlgate.clients.fix`."""

from pearlgate.clients.fix import FixClient, OutOfStep, timestamp

__all__ = ["FixClient", "OutOfStep", "timestamp"]
