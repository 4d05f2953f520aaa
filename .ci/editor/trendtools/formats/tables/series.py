from formats.tables.series import *
