"""The speed benchmark. docs/internals/performance.md has the method."""
