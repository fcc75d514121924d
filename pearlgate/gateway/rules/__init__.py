"""Standing rules, which answer requests as they arrive: with fills, rejects, cancels and more."""
