from formats.summaries.batch import *
