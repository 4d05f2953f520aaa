"""The files of Liu and Jacobi's program, for `trendtools breaks`.

`column` reads its input, `matrices` makes its outputs, and `check` compares those with earlier
ones. No output of the program is known, so the files follow the description in its paper.
"""
