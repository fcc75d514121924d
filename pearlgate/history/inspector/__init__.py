"""The message inspector: every message in both directions, and why any was refused."""
