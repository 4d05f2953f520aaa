from formats.records.seasonal import *
