from formats.tables.aligned import *
