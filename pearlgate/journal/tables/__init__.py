"""What a turn changed, as the tables of a record."""
