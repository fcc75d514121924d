"""The files that `pearlgate feed` reads, with a module for each format."""
