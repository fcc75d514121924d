"""The journal's format, declared once.

A record is one turn of the sequencer, or a part of a long one: its commands, the messages that it
sent, and tables of whatever it changed. Every row of those tables is a typed struct here, and each
reader decodes through these structs, so none of them counts columns. `tables/` writes the commonest
rows without building the structs, for speed, and tests/journal/test_schema.py holds it to them.

A record says which format it has. One from an older release stays as it is, on the disk and in a
standby's stream, and `upgrade.py` turns its tables into today's as they are read. No other code
knows what the older rows looked like.

A later release may add a table, or add a column with a default at the end of a row, and keep the
format's number. Anything else needs a new number, and a step in `upgrade.py`.
"""
