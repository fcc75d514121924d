"""`pearlgate journal` and its subcommands."""
