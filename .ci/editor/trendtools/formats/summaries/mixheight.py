from formats.summaries.mixheight import *
