"""Written by `make editor`, for pyright alone."""
