"""The server. `parts.py` lists its running parts, and `node/wiring.py` builds them."""
