"""The configuration file and the symbol list."""
