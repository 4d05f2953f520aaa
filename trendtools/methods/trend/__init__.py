"""`trend`: a smooth trend whose limits allow for correlated noise."""
