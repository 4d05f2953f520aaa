from formats.batches import *
