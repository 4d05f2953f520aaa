"""`mixheight`: the mixing height of a sounding, after Christen and Salcido.

`fit` leads a run. `profile` screens the levels, `regression` fits the model at every level, and
`posterior` turns those fits into probabilities. `layer` picks the most probable level, and judges
it beside the classical estimates.
"""
