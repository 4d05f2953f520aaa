from formats.tables.layout import *
