"""Each result with all its views, for the command line and for Python alike."""
