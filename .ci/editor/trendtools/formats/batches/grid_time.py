from formats.batches.grid_time import *
