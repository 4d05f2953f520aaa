"""One method applied to many series."""
