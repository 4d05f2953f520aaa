from formats.batches.maps import *
