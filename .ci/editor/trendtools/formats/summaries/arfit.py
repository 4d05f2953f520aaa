from formats.summaries.arfit import *
