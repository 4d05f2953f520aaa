from formats.records.trend import *
