"""The book of one symbol, and what trades on it."""
