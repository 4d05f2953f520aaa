from formats.summaries.breaks import *
