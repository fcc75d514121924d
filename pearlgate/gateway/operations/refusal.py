"""Why an operation was not carried out."""

from dataclasses import dataclass
from typing import Literal

FAILED = "the exchange has failed and is stopping"

# A conflict is a request that is valid, but does not fit the exchange's state now.
RefusalKind = Literal["invalid", "forbidden", "not_found", "conflict", "unavailable"]


@dataclass(eq=False)
class Refused(Exception):
    """A refusal keeps its parts apart, so that nobody has to cut up its sentence."""

    kind: RefusalKind
    field: str  # the term at fault, or empty if no single one is
    cause: str
    cure: str = ""

    def __str__(self) -> str:
        problem = f"{self.field}: {self.cause}" if self.field else self.cause
        return f"{problem}; {self.cure}" if self.cure else problem
