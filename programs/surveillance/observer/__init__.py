"""Judges an exchange from the outside, by the rules alone. Nothing here imports pearlgate."""

from surveillance.observer.observer import Observer, Violation

__all__ = ["Observer", "Violation"]
