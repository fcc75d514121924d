"""pearlgate against a QuickFIX acceptor and an echo server. docs/performance.md has the method."""
