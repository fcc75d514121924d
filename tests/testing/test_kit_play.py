"""`exchange.play`."""

from concurrent.futures import ThreadPoolExecutor
from threading import Event

import pytest

from pearlgate.testing import Refused, run_exchange

STEPS = [
    {"expect": "new_order", "name": "a", "prompt": "Send an order."},
    {"do": "fill", "order": "a", "size": 40, "prompt": "That was a part."},
    {"expect": "order", "order": "a", "leaves": 60},
]
SCENARIO = {"session": "bravo-fix", "steps": STEPS}


@pytest.fixture
def kit():
    with run_exchange() as running:
        yield running


def test_each_prompt_is_given_once(kit, tmp_path, via):
    client, prompts = kit.trader(f"bravo-{via}"), []

    def answer(prompt):
        prompts.append((prompt.action, prompt.text))
        if prompt.action == "new_order":
            client.send("buy", 100, "IBM", "180.00")

    run = kit.play(SCENARIO, answer, session=f"bravo-{via}", report=tmp_path / "r.html")
    assert run.passed, str(run)
    assert prompts == [("new_order", "Send an order."), ("other", "That was a part.")]
    assert "3 passed" in (tmp_path / "r.html").read_text()


def test_the_client_runs_beside_it_and_its_error_is_raised(kit):
    assert kit.play(
        SCENARIO, client=lambda: kit.trader("bravo-fix").send("buy", 100, "IBM", "180")
    ).passed
    with pytest.raises(ZeroDivisionError):
        kit.play(SCENARIO, client=lambda: 1 / 0)
    assert [each["running"] for each in kit.api("GET", "scenarios")] == [False, False]


def test_a_mistake_is_raised(kit):
    with pytest.raises(Refused, match=r"steps\[1\].order: no earlier step"):
        kit.play({"steps": STEPS[1:]})
    with pytest.raises(ValueError, match="cannot read the file"):
        kit.play("absent.toml")


def test_a_reset_ends_it(kit):
    begun = Event()
    steps = [{"do": "reject", "code": "Z"}, STEPS[0]]
    scenario = SCENARIO | {"steps": steps, "rules": [{"then": [{"do": "fill"}]}]}
    with ThreadPoolExecutor(1) as thread:
        playing = thread.submit(kit.play, scenario, lambda _: begun.set())
        assert begun.wait(20)
        kit.reset()
        assert kit.api("GET", "faults") == kit.api("GET", "rules") == []
        run = playing.result(20)
    assert not run.passed and "reset" in run.steps[1].detail
