"""The kinds of readings that are no plain measurements. Each is a step around the one model."""
