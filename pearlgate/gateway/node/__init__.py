"""Starting and stopping the server: alone, as the primary, and as a standby."""
