"""From the journal and its snapshot back to a running exchange."""
