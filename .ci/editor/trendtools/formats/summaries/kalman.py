from formats.summaries.kalman import *
