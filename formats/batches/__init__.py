"""The inputs, checkpoints and outputs of the command `batch`.

`tables` and `grid` open the input as a `source.BatchInput`. `checkpoints` keeps the fitted chunks.
`results` sums them up, and `csv_lines` and `maps` write them out.
"""
