"""Routing to other venues, and the simulation that stands in for them."""
