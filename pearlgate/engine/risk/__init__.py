"""This package has the limits and blocks that can stop a well-formed order."""
