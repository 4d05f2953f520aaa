from formats.records.mixheight import *
