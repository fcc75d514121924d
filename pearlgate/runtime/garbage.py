"""Keeping Python's cycle collector out of the way. Orders are freed without it, as they close."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

_NEW_OBJECTS = 4_000  # between collections; more than a busy turn holds at once
_MOST_WALKED = 6_000
_MOST_WALKED_WITH_RESETS = 60_000  # enough for a small exchange's gateway and the one before it
_MOST_LOST = 60_000


@dataclass
class _Freezer:
    """After each collection, it sets the survivors aside if there are too many."""

    most_walked: int = _MOST_WALKED
    count: int = 0  # that it has set aside since everything was last collected

    def __call__(self, phase: str, _: dict[str, int]) -> None:
        if phase == "stop" and (survivors := len(gc.get_objects())) > self.most_walked:
            self.count += survivors
            gc.freeze()


_freezer = _Freezer()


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
    gc.callbacks.append(_freezer)


def collect_everything() -> None:
    """Call this after a term as the primary, whose book is full of cycles that were set aside."""
    gc.unfreeze()
    gc.collect()


def collect_discarded() -> None:
    """Call this after a reset, to free the old gateway.

    Collecting everything takes longer than a reset. So from now on a small gateway is never set
    aside, and everything is collected only after a large one.
    """
    if _freezer not in gc.callbacks:
        return  # Nothing is set aside, so the collector will come to it.
    _freezer.most_walked = _MOST_WALKED_WITH_RESETS
    if _freezer.count > _MOST_LOST:
        collect_everything()
        _freezer.count = 0
    else:
        gc.collect()
