"""`trend`: a smooth trend whose limits allow for correlated noise.

`fit.py` has the function, `specification.py` resolves its options, and `analysis.py` leads through
a run. That goes from the readings (`sample.py`, `readings/`) to blocks (`blocks.py`), to a model of
them (`design.py`, `model.py`), to its fit (`posterior.py`), and to the result (`questions.py`,
`misfit.py`, `description.py`). `rows.py` does the same for the many series of a batch.
"""
