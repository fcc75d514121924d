"""This package prices, matches and reprices the orders of one symbol."""
