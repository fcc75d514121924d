"""A subscriber to one channel of Depth of Market or Top of Market."""
