"""Small async clients for both protocols."""
