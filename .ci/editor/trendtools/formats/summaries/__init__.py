from formats.summaries import *
