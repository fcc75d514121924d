"""The live market: a seeded simulator that acts only through ordinary orders and operations."""
