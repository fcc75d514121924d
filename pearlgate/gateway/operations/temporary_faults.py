"""Faults that last only as long as something else does, such as a scenario."""

from dataclasses import dataclass, field
from time import monotonic

from pearlgate.gateway.operations.base import Caller
from pearlgate.gateway.operations.faults import (
    AddFault,
    ClearFaults,
    ClearFeedFaults,
    Fault,
    in_force,
    parts_of,
    place_of,
)


@dataclass
class _Claim:
    owner: "TemporaryFaults"
    replaced: Fault | None  # the operator's, as it stood then
    since: float = field(default_factory=monotonic)


class TemporaryFaults:
    """It sets faults, and later ends exactly those, and puts back the operator's that they replaced.

    `Gateway.temporary_faults` has the claim to each place that such a fault took. Whoever sets a
    fault there afterwards ends the claim, and so keeps that fault.
    """

    def __init__(self, caller: Caller) -> None:
        self._caller = caller
        self._claims = caller.gateway.temporary_faults

    async def add(self, fault: AddFault) -> Fault:
        """Nothing goes first, as with `Caller.perform_now`."""
        standing, claims = self._standing(), {}
        for place in map(place_of, parts_of(fault)):
            earlier = self._claims.get(place) if place in standing else None
            if earlier is None:
                claims[place] = _Claim(self, standing.get(place))
            else:  # Another temporary fault is replaced, and that one must never come back.
                claims[place] = _Claim(self, earlier.replaced, earlier.since)
        added = await self._caller.perform_now(fault)
        self._claims.update(claims)
        return added

    async def end(self) -> None:
        for place, claim in list(self._claims.items()):
            if claim.owner is self:
                del self._claims[place]
                if (undo := _undo(claim, self._standing().get(place))) is not None:
                    await self._caller.perform_now(undo)

    def _standing(self) -> dict[object, Fault]:
        faults = in_force(self._caller.gateway)
        return {place_of(part): part for fault in faults for part in parts_of(fault)}


def _undo(claim: _Claim, ours: Fault | None) -> AddFault | ClearFaults | ClearFeedFaults | None:
    """`ours` is None if it has run out, or has been cleared."""
    if claim.replaced is not None:
        terms = claim.replaced.model_dump(exclude_none=True, exclude={"waiting"})
        if "seconds" in terms:
            terms["seconds"] = round(terms["seconds"] - (monotonic() - claim.since), 3)
        if terms.get("seconds", 1) > 0:
            return AddFault.model_validate(terms)
    if ours is None:
        return None
    clear = ClearFaults if ours.feed is None else ClearFeedFaults
    return clear.model_validate(ours.model_dump(include=set(clear.model_fields)))
