"""`arfit`: multivariate autoregression and its eigenmodes, after Neumaier and Schneider."""
