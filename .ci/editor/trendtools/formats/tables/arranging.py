from formats.tables.arranging import *
