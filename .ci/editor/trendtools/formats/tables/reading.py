from formats.tables.reading import *
