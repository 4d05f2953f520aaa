"""Results as JSON records and CSV columns."""
