from formats.summaries.classes import *
