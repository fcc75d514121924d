"""These data structures know nothing of trading."""
