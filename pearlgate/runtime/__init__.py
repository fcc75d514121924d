"""What the process needs whatever it serves: clocks, logs and garbage collection."""
