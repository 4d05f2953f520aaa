from formats.records.breaks import *
