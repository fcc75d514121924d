"""What the venue permits but this exchange does not simulate. It is refused, never ignored."""

from typing import Final

from pearlgate.engine.acceptance import attributes as a
from pearlgate.engine.acceptance.combinations import Rule, cannot
from pearlgate.engine.model import reasons


def _unavailable(attributes: int, name: str) -> Rule:
    return cannot(0, attributes, reasons.UNAVAILABLE, f"{name} is not available on this exchange")


UNAVAILABLE: Final = [
    _unavailable(a.GTT, "GTT"),
    _unavailable(a.GTX, "GTX"),
    _unavailable(a.ROUTABLE, "routing"),
    _unavailable(a.COLLAR, "a custom trading collar"),
]
