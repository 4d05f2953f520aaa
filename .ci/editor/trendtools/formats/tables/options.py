from formats.tables.options import *
