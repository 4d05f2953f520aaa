from formats.tables.psl import *
