from formats.tables.selection import *
