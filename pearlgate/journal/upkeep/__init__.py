"""What an operator does to a data directory as a whole: back it up, and repair it."""
