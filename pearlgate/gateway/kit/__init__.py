"""The parts of the test kit. `pearlgate.testing` is its public face."""
