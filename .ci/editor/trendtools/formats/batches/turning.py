from formats.batches.turning import *
