"""The long checks of docs/internals/resilience.md."""
