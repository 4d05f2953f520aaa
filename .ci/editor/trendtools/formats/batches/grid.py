from formats.batches.grid import *
