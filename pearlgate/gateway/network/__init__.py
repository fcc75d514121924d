"""The sockets: listening, members' connections, the feeds, and the hold on all their output."""
