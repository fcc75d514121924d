"""The record of everything that happened, written before anyone is told."""
