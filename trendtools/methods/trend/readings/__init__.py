"""The step from a sample's readings to the blocks that the trend model is fitted to.

`kinds.observe` is the way in. It makes two independent choices:

- The kind says how readings are distributed: `measurements` (the base class), `errors`, `counts`,
  `censoring` or `extremes`.
- The survey says where they were taken: at one site (`survey`) or at many (`site_survey`).

The other modules hold the statistics that these use.
"""
