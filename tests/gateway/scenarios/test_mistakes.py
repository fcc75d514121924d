"""A mistake is refused before anything runs, with its step, its key and its reason."""

import re
from pathlib import Path

from pydantic.alias_generators import to_snake

from pearlgate.gateway.operations.base import Operation
from pearlgate.gateway.scenarios.catalog import LEFT_OUT, step_operations
from support.scenarios import FILL_ALL

FIRST = [{"do": "halt", "symbol": "IBM", "name": "halt", "at": "10:05"}]
FIRST += [{"expect": "new_order", "name": "a"}]
NEW = {"expect": "new_order"}
GROUP = {"name": "credit", "scope": "firm", "metric": "gross_open", "action": "block"}
RISK = {"do": "edit_risk", "scope": "session"}

# fmt: off
THIRD_STEPS = [
    ({}, "do: missing"),
    ({"expct": "cancel"}, "expct: unknown key; did you mean 'expect'?"),
    ({"do": "hlat"}, "do: 'hlat' is no operation or fault; did you mean 'halt'?"),
    ({"do": 3}, "do: must be text"),
    ({"do": "reset"}, "do: reset cannot be a step, since it would end the scenario"),
    ({"do": "halt", "expect": "cancel"}, "expect: does not go with do"),
    ({"do": "halt"}, "symbol: missing"),
    ({"do": "halt", "symbol": "ibm"}, "symbol: 'ibm' is not listed; did you mean 'IBM'?"),
    ({"do": "halt", "symbol": "IBM", "knid": "sip"}, "knid: unknown key; did you mean 'kind'?"),
    ({"do": "fill"}, "order: missing"),
    ({"do": "fill", "order": "b"}, "order: no earlier step is named 'b'"),
    ({"do": "fill", "order": "halt"}, "order: the step named 'halt' has no order"),
    ({"do": "fill", "order": "a", "order_id": 1}, "order_id: does not go with order"),
    ({"do": "fill", "order": "a", "size": 0}, "size: must be greater than or equal to 1"),
    ({"do": "bust", "trade": "t"}, "trade: no earlier step is named 't'"),
    ({"do": "correct", "order": "a", "price": 10.5}, "price: must be a decimal in quotes"),
    ({"do": "drop", "session": "alpha"}, "session: 'alpha' is not a session; did you mean"),
    ({"do": "drop", "seconds": 1}, "seconds: drop takes only session"),
    ({"do": "silence"}, "seconds: silence needs it"),
    ({"do": "resend", "session": "alpha-meo"}, "session: resend needs a FIX session"),
    ({"do": "reject", "code": "?"}, "code: must be a reject code of NR"),
    ({"do": "lose_packets", "feed": "dom-9"}, "feed: 'dom-9' is not a feed"),
    ({"do": "fail_engine", "engine": 3}, "engine: must be from 1 to 2"),
    ({"do": "set_quote", "symbol": "IBM", "venue": "H"}, "venue: 'H' is not an away venue"),
    ({"do": "mass_cancel", "scope": "firm", "name": "X", "action": "block"}, "name: 'X' is not a firm"),
    ({"do": "mass_cancel", "scope": "mpid", "action": "block"}, "name: missing; alpha-fix has several"),
    (RISK | {"changes": {"max_size": 1}}, "changes.max_size: unknown key"),
    (RISK | {"changes": {"max_order_size": -1}}, "changes.max_order_size: must be"),
    (RISK | {"changes": {"restricted": ["X"]}}, "changes.restricted: 'X' is not in the symbol list"),
    ({"do": "add_group", "group": GROUP}, "group.limit: missing"),
    ({"do": "add_rule", "then": [{"do": "fil"}]}, "then[1].do: must be"),
    ({"do": "delete_rule", "rule": "r"}, "rule: no earlier rule is named 'r'"),
    ({"do": "move_clock", "to": "10:04"}, "to: goes backwards"),
    ({"at": "10:04:59"}, "at: goes backwards, since the clock is at 2026-03-02T10:05:00 by then"),
    ({"at": "soon"}, "at: must be a time such as 09:30"),
    ({"at": "2031-03-03T10:00"}, "at: must be within 366 days"),
    ({"at": "11:00", "after": 1}, "after: does not go with at"),
    ({"after": -1}, "after: must be greater than or equal to 0"),
    (NEW | {"name": "a"}, "name: an earlier step is also named 'a'"),
    (NEW | {"sise": 1}, "sise: unknown key; did you mean"),
    (NEW | {"side": "long"}, "side: must be 'buy'"),
    (NEW | {"symbol": "X"}, "symbol: 'X' is not listed"),
    (NEW | {"order": "a"}, "order: is no term of a new_order"),
    (NEW | {"fields": {"Acount": "x"}}, "fields: 'Acount' is not a field"),
    (NEW | {"session": "alpha-meo", "fields": {"1": "x"}}, "fields.1: alpha-meo has no tags"),
    ({"expect": "new_ordr"}, "expect: 'new_ordr' is not a type; did you mean 'new_order'?"),
    ({"expect": "logon", "size": 1}, "size: only a new_order, a replace or a cancel has it"),
    ({"expect_no": "cancel"}, "seconds: missing"),
    ({"expect_no": "N1", "seconds": 1}, "expect_no: alpha-fix's protocol has no type 'N1'"),
    ({"expect_no": "cancel", "side": "buy", "seconds": 1}, "side: is no term of a cancel"),
    ({"expect_no": "ExecutionReport", "seconds": 1}, "expect_no: 'ExecutionReport' is sent by"),
    ({"expect": "E1", "session": "alpha-meo"}, "expect: 'E1' is sent by the exchange"),
    (NEW | {"session": "alpha-meo", "fields": {"ClOrdID": "x"}}, "fields.ClOrdID: alpha-meo's"),
    (NEW | {"fields": {"original_id": "x"}}, "fields.original_id: alpha-fix's protocol has no"),
    (NEW | {"strict": True}, "strict: is not a key of a step; put it at the top"),
    (NEW | {"session": "ALPHA1"}, "session: 'ALPHA1' is what a client logs on as; give"),
    ({"expect": "order", "order": "a"}, "expect: needs something to expect"),
    ({"expect": "order", "order": "a", "status": "done"}, "status: must be 'open'"),
    ({"expect": "book", "symbol": "IBM", "bids": [{"prise": "1"}]}, "bids[1].prise: unknown key"),
]
WHOLE = [
    ({}, "steps: missing"),
    ({"step": []}, "step: unknown key; did you mean 'steps'?"),
    ({"steps": {"do": "halt"}}, "steps: must be written as [[steps]]"),
    ({"steps": [NEW]}, "steps[1].session: missing"),
    ({"steps": [NEW], "session": "alpha"}, "session: 'alpha' is not a session"),
    ({"steps": [{"at": "09:00"}]}, "steps[1].at: goes backwards"),
    ({"rules": [FILL_ALL, {"then": []}]}, "rules[2].then: must not be empty"),
    ({"rules": [FILL_ALL], "session": "alpha-drop"}, "rules[1].when.session: 'alpha-drop' is not"),
    ({"rules": [FILL_ALL | {"when": {"symbol": "X"}}]}, "rules[1].when.symbol: 'X' is not in"),
]
# fmt: on


async def test_each_mistake_is_named_and_nothing_runs(exchange):
    thirds = [
        ({"session": "alpha-fix", "steps": [*FIRST, step]}, f"steps[3].{problem}")
        for step, problem in THIRD_STEPS
    ]
    wrong = []
    for body, problem in thirds + WHOLE:
        answer = await exchange.request("POST", "/api/scenarios", json=body)
        if answer.status_code != 422 or not answer.json()["detail"].startswith(problem):
            wrong.append(f"{problem}  BUT  {answer.text[:300]}")
    assert not wrong, "\n".join(wrong)
    assert (await exchange.get("/audit"))["items"] == await exchange.get("/scenarios") == []


async def test_every_routes_operation_is_a_step_or_is_left_out_for_a_reason(exchange):
    def kinds_of(base):
        for each in base.__subclasses__():
            yield each
            yield from kinds_of(each)

    await exchange.request("GET", "/openapi.json")  # by which every route has been built
    own = [each for each in kinds_of(Operation) if each.__module__.startswith("pearlgate.")]
    names = {to_snake(each.__name__) for each in own if each.apply is not Operation.apply}
    assert len(names) > 40 and names == step_operations().keys() | LEFT_OUT.keys()
    page = (Path(__file__).parents[3] / "docs/reference/scenarios.md").read_text()
    assert step_operations().keys() <= set(re.findall(r"`(\w+)`", page))
