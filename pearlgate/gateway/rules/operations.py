"""Listing, adding and deleting standing rules. Those that are added here end at a restart."""

from dataclasses import replace
from typing import Annotated

from pydantic import BaseModel, Field

from pearlgate.gateway.operations import self_service
from pearlgate.gateway.operations.base import Call, Caller, Id, Operation, Refused
from pearlgate.gateway.operations.sent_files import SentFile
from pearlgate.gateway.rules.in_force import add_rules, check_room, problems_of, remove_rules
from pearlgate.gateway.sequencer.standing import Source, StandingRule
from pearlgate.settings.rules import MOST_RULES, Action, Rule, RulesFile, When
from pearlgate.settings.types import FirstFault, at_most

_MOST_IDS = 2 * MOST_RULES  # the operator's rules, and as many of the firms'
_ENDED_BY = {
    "file": ("is in the configuration", "remove it there and reload, or add one that goes first"),
    "scenario": ("belongs to a scenario", "it ends with that"),
}


class RuleView(BaseModel):
    id: int
    source: Source
    firm: str | None = Field(description="That added it; absent if it is the operator's")
    name: str | None
    when: When
    then: list[Action]
    matched: int = Field(description="The requests that it has answered")
    waiting: int = Field(description="Those of them that have actions still to come")
    failed: int = Field(description="The actions that could not be done")
    problems: list[str] = Field(description="Why the latest of those could not")


class AddRule(Rule, Operation[RuleView]):
    """Add a rule. It goes after a scenario's and those added before, and ahead of the file's.

    A firm's goes after all of the operator's, and answers only that firm's sessions.
    """

    target = "rules"
    is_self_service = True

    def check_self_service(self) -> None:
        self_service.check_rule(self)

    async def apply(self, call: Call) -> RuleView:
        rule = Rule(name=self.name, when=self.when, then=self.then)
        _check_names(call, rule)
        return _add(call, [rule])[0]


class AddRulesFile(SentFile, Operation[list[RuleView]]):
    """Add all the `[[rules]]` of a file, or none of them, and answer with those that were added."""

    is_self_service = True

    async def apply(self, call: Call) -> list[RuleView]:
        rules = (await self.read(RulesFile.model_validate)).rules
        call.check_has_self_service()  # A reload may have come while the file was read.
        for number, rule in enumerate(rules, 1):
            try:
                if call.firm is not None:
                    self_service.check_rule(rule)
                _check_names(call, rule)
            except Refused as refusal:
                raise replace(refusal, field=f"rules[{number}].{refusal.field}") from None
        terms = {"file": self.file, "rules": len(rules)}
        call.audit_as(call.firm, "rules", "add_rules_file", terms)
        return _add(call, rules)


def _check_names(caller: Caller, rule: Rule) -> None:
    if caller.firm is not None and rule.when.session is not None:
        caller.session(rule.when.session, "when.session")
    for each in problems_of(caller, rule):
        raise Refused("invalid", each.problem.field, each.problem.cause, each.problem.cure)


def _add(call: Call, rules: list[Rule]) -> list[RuleView]:
    check_room(call.gateway, call.firm, len(rules))
    if (has := sum(each.firm == call.firm for each in _added(call))) + len(rules) > MOST_RULES:
        raise Refused("conflict", "", f"there are {has} rules already", "delete some")
    call.run(None)
    return [_view(each) for each in add_rules(call.gateway, rules, "api", call.firm)]


class DeleteRule(Operation[list[RuleView]]):
    """End a rule, with its actions that are still to come, and answer with the rules in force."""

    target = "rules/{rule_id}"
    is_self_service = True
    rule_id: Id

    async def apply(self, call: Call) -> list[RuleView]:
        found = [each for each in _visible(call) if each.id == self.rule_id]
        if not found:
            raise Refused("not_found", "rule_id", f"there is no rule {self.rule_id}")
        if found[0].source in _ENDED_BY:
            cause, cure = _ENDED_BY[found[0].source]
            raise Refused("conflict", "rule_id", f"rule {self.rule_id} {cause}", cure)
        call.audit_as(found[0].firm, f"rules/{self.rule_id}", "delete_rule", True)
        remove_rules(call.gateway, found)
        return in_force(call)


class ClearRules(Operation[list[RuleView]]):
    """End all the rules that were added through the API, and answer with those still in force."""

    target = "rules"
    is_self_service = True
    ids: Annotated[list[Id], FirstFault, at_most(_MOST_IDS)] | None = Field(
        None, description="Only those with these ids"
    )

    async def apply(self, call: Call) -> list[RuleView]:
        ids = set(self.ids or ())
        remove_rules(call.gateway, [x for x in _added(call) if self.ids is None or x.id in ids])
        return in_force(call)


def in_force(caller: Caller) -> list[RuleView]:
    return [_view(each) for each in _visible(caller)]


def _visible(caller: Caller) -> list[StandingRule]:
    """To a firm, any rule but its own counts as none."""
    return [each for each in caller.gateway.rules.all if caller.may_see(each.firm)]


def _added(caller: Caller) -> list[StandingRule]:
    return [each for each in _visible(caller) if each.source == "api"]


def _view(standing: StandingRule) -> RuleView:
    return RuleView(
        id=standing.id,
        source=standing.source,
        firm=standing.firm,
        name=standing.rule.name,
        when=standing.rule.when,
        then=standing.rule.then,
        matched=standing.matched,
        waiting=len(standing.waiting),
        failed=standing.failed,
        problems=list(standing.problems),
    )
