"""pearlgate against a QuickFIX acceptor and an echo server. docs/internals/performance.md has the method."""
