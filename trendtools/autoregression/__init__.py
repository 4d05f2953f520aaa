"""Multivariate autoregression and its eigenmodes: the method of Neumaier and Schneider."""
