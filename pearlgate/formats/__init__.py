"""Numbers, times, CSV and vendors' files, read as people and programs write them."""
