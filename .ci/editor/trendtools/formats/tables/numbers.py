from formats.tables.numbers import *
