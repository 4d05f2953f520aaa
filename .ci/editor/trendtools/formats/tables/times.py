from formats.tables.times import *
