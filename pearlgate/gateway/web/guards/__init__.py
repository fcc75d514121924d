"""The checks that an HTTP request passes before it reaches a route."""
