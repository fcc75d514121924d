"""The standby: the journal, replicated over NATS JetStream. See docs/internals/replication.md."""
