"""Wire protocols as state machines: bytes to commands, events to bytes, no I/O."""
