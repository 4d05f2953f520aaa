from formats.tables.roles import *
