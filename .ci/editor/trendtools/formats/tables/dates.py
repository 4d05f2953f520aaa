from formats.tables.dates import *
