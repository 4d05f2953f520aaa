from formats.tables.rows import *
