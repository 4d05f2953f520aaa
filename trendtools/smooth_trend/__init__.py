"""Our own method: a smooth trend whose limits allow for correlated noise and the seasons."""
