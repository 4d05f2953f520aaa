from formats.summaries.chances import *
