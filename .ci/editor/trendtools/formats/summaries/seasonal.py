from formats.summaries.seasonal import *
