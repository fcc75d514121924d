"""What the process needs whatever it serves: clocks, logs, threads and child processes."""
