"""A primary and its standbys, which share one journal through a NATS JetStream stream.

The stream is both the log and the lock. Each append names the number of the message that it must
follow, and JetStream refuses it if another came first. So pearlgate needs no consensus of its own.

    trading's thread              replication thread                 another node
    journal record ---> queue --> Leader ---> stream (entries) ----> Follower --> Mirror
    output hold <--- acknowledged ---+          | trimmed               ^
                                     +------> archive ------------------+

Four rules make it safe:

1. Output waits in the hold until the stream has its record. So whoever takes over has all that a
   client saw.
2. Every entry renews the primary's lease. The primary speaks only under that lease, and a standby
   claims the stream only after it. The claim is an append, so it succeeds only for a node that has
   read everything, and it makes the old primary's next append fail.
3. Before output is released, the file `replica` records how far the journal is acknowledged. A
   node drops what lies beyond that position, and never what lies before it, whatever NATS has lost.
4. A standby takes over only with the primary's members (`fit`) and secrets (`fingerprint`).

The `Leader` is the only sender, with one append under way at a time. Records that come meanwhile
share the next, so the batches grow with the load. It has a thread of its own so that a long turn
does not cost the lease. `gateway/node.py` moves a process between the two roles, and
docs/internals/replication.md has the promises and the formats.
"""
