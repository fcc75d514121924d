"""Playing a user's script of rules, operations and expectations. See docs/reference/scenarios.md.

`steps.py` has what a file may say, and `script.py` checks that against the configuration. `player.py`
carries the steps out, under the runner that certification also uses.
"""
