"""What becomes of the journal's state when the configuration has been edited.

Stored state belongs to an identity, not to a name. `identities.py` works out who is who, and
`symbols.py` what has become of the symbol list. `plan.py` decides what is carried over, and
`refusals.py` what cannot be. `renames.py` moves the state to its new names.
None of them does any I/O.
"""
