from formats.tables.transposed import *
