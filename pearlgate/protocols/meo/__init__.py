"""MIAX Express Orders (MEO) 2.7 and 2.6 over ESesM 1.0."""
