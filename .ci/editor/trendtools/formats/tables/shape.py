from formats.tables.shape import *
