"""`kalman`: flexible trends with their uncertainty, after Visser's TrendSpotter."""
