from formats.batches.tables import *
