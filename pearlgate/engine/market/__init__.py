"""The market that the book is part of."""
