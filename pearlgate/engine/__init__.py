"""The engine is a deterministic state machine: commands go in, events come out, and it does no I/O."""
