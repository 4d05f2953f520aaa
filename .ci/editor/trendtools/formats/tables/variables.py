from formats.tables.variables import *
