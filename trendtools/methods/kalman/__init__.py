"""`kalman`: flexible trends with their uncertainty, after Visser's TrendSpotter.

A run goes from `fit` (the function) through `specification` (the model), `fitted` (the transformed
series) and `solver` (the estimation) to `questions`, which fills the classes of `results`. `rows`
serves batches. "The manual" in this package is that of TrendSpotter, RIVM Memorandum 007/2004 IMP.
"""
