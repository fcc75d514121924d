"""FIX, MEO and market data messages as names, values and meanings."""
