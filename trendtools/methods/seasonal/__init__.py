"""`seasonal`: seasonal unit roots by model selection, after Kawasaki and Franses.

`fit.py` leads a run through the other modules:

1. `intake` finds the period and checks the series. `seasons` numbers its harmonics and models.
2. `selection` fits the quarterly models, `monthly` the monthly ones, and `no_season` their rival
   without a season. All three maximise their likelihoods through `estimation`.
3. `hegy` gives a second opinion, and `warnings` the reasons for doubt.
4. On request, `calibration` repeats the decision on series that `simulation` draws.
"""
