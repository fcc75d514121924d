"""What members ask for: orders, modifies, cancels and mass cancels, and the automatic cancels."""
