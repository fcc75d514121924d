"""This package runs the trading day, with each symbol's openings, halts and auctions."""
