"""Reading the journal: queries, listings and verification."""
