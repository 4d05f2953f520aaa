"""The files of TrendSpotter and KALFIMAC."""
