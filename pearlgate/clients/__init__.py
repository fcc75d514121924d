"""Clients for the exchange's FIX, MEO and HTTP ports. The names here are public."""

from pearlgate.clients.api import ApiClient, Refused
from pearlgate.clients.base import Disconnected, LoginRefused
from pearlgate.clients.fix import FixClient, OutOfStep
from pearlgate.clients.meo import MeoClient

__all__ = [
    "ApiClient",
    "Disconnected",
    "FixClient",
    "LoginRefused",
    "MeoClient",
    "OutOfStep",
    "Refused",
]
