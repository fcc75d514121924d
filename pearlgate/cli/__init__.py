"""The `pearlgate` command."""
