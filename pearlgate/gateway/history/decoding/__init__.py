"""FIX and MEO messages as names, values and meanings."""
