"""Readers and writers. Only `trendtools.formats.fortran` is public."""
