"""Clients for the exchange's FIX, MEO and HTTP ports, and its feeds. The names here are public."""

from pearlgate.clients.api import ApiClient, Refused
from pearlgate.clients.base import Disconnected, LoginRefused
from pearlgate.clients.feed.book import FeedBook, FeedOrder, FeedTrade
from pearlgate.clients.feed.client import FeedClient
from pearlgate.clients.fix import FixClient, OutOfStep
from pearlgate.clients.meo import MeoClient

__all__ = [
    "ApiClient",
    "Disconnected",
    "FeedBook",
    "FeedClient",
    "FeedOrder",
    "FeedTrade",
    "FixClient",
    "LoginRefused",
    "MeoClient",
    "OutOfStep",
    "Refused",
]
