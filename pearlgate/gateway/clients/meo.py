"""Another name for `pearlgate.clients.meo`."""

from pearlgate.clients.meo import MeoClient

__all__ = ["MeoClient"]
