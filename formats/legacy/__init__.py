"""The files of the old programs."""
