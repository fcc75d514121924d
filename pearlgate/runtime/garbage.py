"""Keeping Python's cycle collector out of the way. Orders are freed without it, as they close."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

_NEW_OBJECTS = 4_000  # between collections; more than a busy turn holds at once
_MOST_WALKED = 6_000


@contextmanager
def paused_collector() -> Iterator[None]:
    """Use this while building many long-lived objects, which each collection would walk again."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


def bound_collector_pauses() -> None:
    """Survivors are set aside once there are many, so no collection walks a large book.

    What is set aside is still freed when nothing refers to it. Only a cycle that was alive at such
    a moment is lost, and those moments come only while memory is growing. It affects the whole
    process, so it is for `pearlgate serve` alone.
    """
    gc.freeze()
    gc.set_threshold(_NEW_OBJECTS, 1, 1)
    gc.callbacks.append(_freeze_survivors)


def collect_everything() -> None:
    """Call this after a term as the primary, whose book is full of cycles that were set aside."""
    gc.unfreeze()
    gc.collect()


def _freeze_survivors(phase: str, _: dict[str, int]) -> None:
    if phase == "stop" and len(gc.get_objects()) > _MOST_WALKED:
        gc.freeze()
