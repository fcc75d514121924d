"""Pearl's market data: Depth of Market (DoM) and Top of Market (ToM), over MACH."""
