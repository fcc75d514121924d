"""Which build is running."""

from pearlgate.engine import exchange

COMPILED = not exchange.__file__.endswith(".py")
