"""Flexible trends with their uncertainty: the method of Visser's TrendSpotter."""
