"""One rule's answer to one request."""

from pearlgate.engine.model.commands import Request
from pearlgate.gateway.parts import Gateway
from pearlgate.gateway.sequencer.standing import StandingRule


def answer(gateway: Gateway, standing: StandingRule, request: Request) -> None:
    standing.matched += 1
    gateway.sequencer.execute(request)
