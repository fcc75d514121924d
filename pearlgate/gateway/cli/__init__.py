"""The pearlgate command."""
