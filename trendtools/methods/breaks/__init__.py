"""`breaks`: piecewise linear trends with unknown breaks, after Liu and Jacobi.

`fit` leads through a run, which gives two answers. `paper` makes the paper's choice by BIC, with
`noise` and `monte_carlo`. `significance` tests the number of breaks by a bootstrap. Both get their
trends from `search`.
"""
