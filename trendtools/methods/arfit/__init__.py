"""`arfit`: multivariate autoregression and its eigenmodes, after Neumaier and Schneider.

`fit.py` leads a run through the other modules, in this order:

1. `intake` splits the caller's rows into `trials`, which are put on one `clock`.
2. `sample` trims, centres and scales them, and `collinearity` refuses what cannot be fitted.
3. `design` builds the terms beside the lags, `orders` says which orders to try, and
   `least_squares` fits them all.
4. `modes`, `forecast` and `dynamics` describe the chosen model.
5. `residual_test`, `calendar_cycles` and `warnings` look for reasons to doubt it.
"""
