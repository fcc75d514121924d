"""A day's events and messages, read straight from the journal for `pearlgate journal`."""
