from formats.summaries.seasonal_table import *
