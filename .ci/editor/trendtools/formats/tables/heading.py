from formats.tables.heading import *
