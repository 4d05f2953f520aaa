from formats.tables.quoting import *
