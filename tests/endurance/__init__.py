"""The long checks of docs/resilience.md."""
