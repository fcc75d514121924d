"""The trading day, and each symbol's passage through its openings, halts and auctions."""
