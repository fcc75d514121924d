"""The engine and the protocols share these types: the order, commands, events and reasons."""
