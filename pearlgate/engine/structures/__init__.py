"""Data structures that know nothing of trading."""
