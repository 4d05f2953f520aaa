"""`breaks`: piecewise linear trends with unknown breaks, after Liu and Jacobi."""
