"""Statistics that several methods share. They take plain arrays, and know of no method."""
