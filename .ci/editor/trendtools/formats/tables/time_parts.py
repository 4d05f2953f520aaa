from formats.tables.time_parts import *
