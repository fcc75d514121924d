"""Another name for `pearlgate.clients`, which released programs import."""
