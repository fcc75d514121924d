from collections.abc import Iterator
from contextlib import contextmanager
from time import monotonic

LATELY_SECONDS = 60.0


class ApiActivity:
    """It notes calls to the API, so that the simulator can slow down when nobody is there."""

    def __init__(self) -> None:
        self._calls = 0  # under way; an open event stream is one
        self._seen_at = monotonic()  # Whoever started the exchange is likely to look.

    @contextmanager
    def calling(self) -> Iterator[None]:
        self._calls += 1
        try:
            yield
        finally:
            self._calls -= 1
            self._seen_at = monotonic()

    def is_recent(self) -> bool:
        return self._calls > 0 or monotonic() - self._seen_at < LATELY_SECONDS
