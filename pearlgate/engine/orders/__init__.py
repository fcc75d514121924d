"""This package handles members' orders, modifies, cancels and mass cancels, and automatic cancels."""
