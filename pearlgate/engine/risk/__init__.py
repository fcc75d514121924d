"""Limits and blocks that stop a well-formed order."""
