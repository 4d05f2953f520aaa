"""Readers of soundings for the `mixheight` command, one module per format.

`files` recognises a format and calls its reader, which yields a `Sounding` for each launch. Formats
with free column names go through `columns`, which looks them up in `quantities`.
"""
