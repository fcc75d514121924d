"""The observer's own tests.

Every case is played twice. Played honestly it breaks no rule. Then the observer is misled: it hears
of a command that the exchange never got, of other terms than were sent, or of a report that was
altered, and must name the rule.
"""

import pytest

from surveillance.plays import broken_by


class Cases(list):
    """A test file's plays, each with the rule that it breaks. Call it to decorate one."""

    def __call__(self, rule, name=None):
        return lambda play: self.append(pytest.param(rule, play, id=name or play.__name__))


def check(rule, play):
    assert broken_by(play, False) == []
    assert rule in {violation.rule for violation in broken_by(play, True)}


def setting(copy, **fields):
    return lambda step: vars(step.copies[copy]).update(fields)
