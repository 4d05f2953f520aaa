from formats.tables.sections import *
