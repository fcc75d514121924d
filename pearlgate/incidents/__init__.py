"""`play --from-log` turns a FIX log into the scenario that repeats what its exchange did.

`conversation` takes one session's messages from the log, and `events` says what each meant. `plan`
finds the rules and steps that bring those events about, and `writer` puts them in TOML.
"""
