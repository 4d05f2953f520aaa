"""Piecewise linear trends with unknown breaks: the method of Liu and Jacobi."""
