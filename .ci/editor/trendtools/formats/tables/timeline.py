from formats.tables.timeline import *
