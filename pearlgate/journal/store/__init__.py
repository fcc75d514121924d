"""The file of records, and finding sent messages in it."""
