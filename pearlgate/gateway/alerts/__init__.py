"""Risk alerts by email and webhook."""
