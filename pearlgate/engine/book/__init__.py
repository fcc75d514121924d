"""Where open orders are kept: each symbol's book, and the indexes over all of them."""
