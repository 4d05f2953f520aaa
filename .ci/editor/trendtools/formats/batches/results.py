from formats.batches.results import *
