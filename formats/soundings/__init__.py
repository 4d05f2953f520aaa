"""Readers of soundings, one module per format."""
