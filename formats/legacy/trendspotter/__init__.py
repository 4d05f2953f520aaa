"""The files of TrendSpotter (KALFIMAC), the Fortran program that `kalman` replaces.

A run has three inputs, each with a module: `parset` names the files, `options` holds the model, and
`data` the readings. Its two outputs, `uitvoer` and `writeall`, are called the listings.
"""
