"""All that an operator or a firm can do to a running exchange, with no HTTP in it."""
