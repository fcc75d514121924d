"""This package routes orders to away venues, and simulates those venues."""
