"""A seeded mix of commands, watched by an observer that shares nothing with the engine."""
