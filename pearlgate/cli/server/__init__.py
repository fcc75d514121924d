"""The commands that set up and run an exchange."""
