"""Another name for `pearlgate.clients.base`."""

from pearlgate.clients.base import Client, Disconnected, LoginRefused, Price, millionths

__all__ = ["Client", "Disconnected", "LoginRefused", "Price", "millionths"]
