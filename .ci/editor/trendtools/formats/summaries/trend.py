from formats.summaries.trend import *
