"""A series on its calendar: its times, their spacing, and averages over blocks."""
