from formats.tables.excel import *
