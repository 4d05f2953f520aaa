from formats.tables.precision import *
