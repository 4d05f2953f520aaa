from formats.batches.checkpoints import *
