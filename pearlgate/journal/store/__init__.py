"""The journal's files: appending records, flushing them, and finding sent messages again."""
