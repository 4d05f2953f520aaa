from formats.tables.fixed import *
