"""This package checks that a request is well formed and permitted, before risk and the book see it."""
