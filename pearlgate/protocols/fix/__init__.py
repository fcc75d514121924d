"""FIX 4.2 order entry and drop copy."""
