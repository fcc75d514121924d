"""An SQLite copy of the journal's tables, which answers the API's queries."""
