"""`pearlgate decode`."""
