from formats.batches.source import *
