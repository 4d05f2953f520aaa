"""One package for each method, with its function, its result and its row in a batch."""
