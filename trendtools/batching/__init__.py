"""One method applied to many series.

A series passes through these steps, in Python (`fit`) and on the command line alike:

1. A `Supply` reads it as an `Entry` (`supply`, `arrays`).
2. The `Driver` turns that into an `Item`, and puts several items into a `Chunk` (`driver`).
3. A worker fits the chunk with a `BatchMethod` (`chunks`, `methods`).
4. The results come back as `Rows`, whose columns are then put in order (`rows`, `columns`).
"""
