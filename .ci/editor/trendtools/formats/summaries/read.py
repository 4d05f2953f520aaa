from formats.summaries.read import *
