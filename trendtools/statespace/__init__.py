"""The linear Gaussian state-space models that `kalman` and `seasonal` share.

A method builds parts with `components`, adds them up with `model.combine`, and gives the sum to an
`engine.Engine`, which estimates the parameters and smooths the series.
"""
