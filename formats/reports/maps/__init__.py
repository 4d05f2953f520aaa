"""Drawing a batch's results on a map, with matplotlib alone.

`sheet` puts the parts together. `layout` chooses one of the `projections` and outlines the cells.
`stippling` marks the significant cells, and `coastlines` and `graticule` show where they lie.
"""
