"""What the engine and the protocols share: the order, commands, events and reasons."""
