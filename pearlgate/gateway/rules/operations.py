"""Listing, adding and deleting standing rules. Those that are added here end at a restart."""

from pydantic import BaseModel, Field

from pearlgate.gateway.operations.base import Call, Id, Operation, Refused
from pearlgate.gateway.parts import Gateway
from pearlgate.gateway.rules.in_force import add_rules, problems_of, remove_rules
from pearlgate.gateway.sequencer.standing import Source, StandingRule
from pearlgate.settings.rules import MOST_RULES, Action, Rule, When

_ENDED_BY = {
    "file": ("is in the configuration", "remove it there and restart, or add one that goes first"),
    "scenario": ("belongs to a scenario", "it ends with that"),
}


class RuleView(BaseModel):
    id: int
    source: Source
    name: str | None
    when: When
    then: list[Action]
    matched: int = Field(description="The requests that it has answered")
    waiting: int = Field(description="Those of them that have actions still to come")
    failed: int = Field(description="The actions that could not be done")
    problems: list[str] = Field(description="Why the latest of those could not")


class AddRule(Rule, Operation[RuleView]):
    """Add a rule. It goes after a scenario's and those added before, and ahead of the file's."""

    target = "rules"

    async def apply(self, call: Call) -> RuleView:
        gateway, rule = call.gateway, Rule(name=self.name, when=self.when, then=self.then)
        for each in problems_of(gateway, rule):
            raise Refused("invalid", each.problem.field, each.problem.cause, each.problem.cure)
        if len(_added(gateway)) >= MOST_RULES:
            raise Refused("conflict", "", f"there are {MOST_RULES} rules already", "delete some")
        call.run(None)
        return _view(add_rules(gateway, [rule], "api")[0])


class DeleteRule(Operation[list[RuleView]]):
    """End a rule, with its actions that are still to come, and answer with the rules in force."""

    target = "rules/{rule_id}"
    rule_id: Id

    async def apply(self, call: Call) -> list[RuleView]:
        found = [each for each in call.gateway.rules.all if each.id == self.rule_id]
        if not found:
            raise Refused("not_found", "rule_id", f"there is no rule {self.rule_id}")
        if found[0].source in _ENDED_BY:
            cause, cure = _ENDED_BY[found[0].source]
            raise Refused("conflict", "rule_id", f"rule {self.rule_id} {cause}", cure)
        remove_rules(call.gateway, found)
        return in_force(call.gateway)


class ClearRules(Operation[list[RuleView]]):
    """End all the rules that were added through the API, and answer with those still in force."""

    target = "rules"

    async def apply(self, call: Call) -> list[RuleView]:
        remove_rules(call.gateway, _added(call.gateway))
        return in_force(call.gateway)


def in_force(gateway: Gateway) -> list[RuleView]:
    return [_view(each) for each in gateway.rules.all]


def _added(gateway: Gateway) -> list[StandingRule]:
    return [each for each in gateway.rules.all if each.source == "api"]


def _view(standing: StandingRule) -> RuleView:
    return RuleView(
        id=standing.id,
        source=standing.source,
        name=standing.rule.name,
        when=standing.rule.when,
        then=standing.rule.then,
        matched=standing.matched,
        waiting=len(standing.waiting),
        failed=standing.failed,
        problems=list(standing.problems),
    )
