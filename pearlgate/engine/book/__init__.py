"""This package keeps the open orders, in each symbol's book and in indexes over all the books."""
