"""An order-entry gateway and local exchange that behaves like MIAX Pearl Equities."""

__version__ = "0.2.0"
