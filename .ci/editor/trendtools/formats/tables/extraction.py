from formats.tables.extraction import *
