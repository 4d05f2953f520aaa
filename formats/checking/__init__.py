"""Comparing a rerun with the outputs that an old program left."""
