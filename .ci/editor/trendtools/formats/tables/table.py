from formats.tables.table import *
