"""The readers of input files, and the writers of reports and output files.

The commands call these before and after a fit. Nothing here estimates anything. Of the modules,
only `trendtools.formats.fortran` is public.
"""
