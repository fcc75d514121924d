"""The journal is the record of everything that happened, written before anyone is told.

The sequencer works in turns, and each turn appends one record: the commands that it ran, the
messages that it sent, and tables of whatever it changed. The turn's output waits until that record
is on the disk. So a crash can lose only what nobody has heard of, and a torn end is safe to drop.

A restart adds up the tables, and does not run the commands again. A release that corrects a rule
therefore cannot change a fill that a client already has. The commands are kept so that `journal
verify` can check the rest, and so that a start can finish a long command that a crash cut short.
The messages are kept as they were sent, so that a resend repeats the very same bytes.

Each trading day has a file, which opens with all that carries over. A start thus reads only today,
and an old day can be deleted whole. A snapshot saves decoding most of today, but is never needed.

    schema/     declares every record, table and column, and upgrades older formats
    store/      appends, flushes and reads the files, and finds sent messages again
    tables/     turns the engine's changes into rows, and rows back into the engine's objects
    edits/      decides what becomes of the stored state when the configuration has changed
    recovery/   adds the records up, takes snapshots, and restores the exchange at a start
    upkeep/     backs up and repairs a data directory
"""
