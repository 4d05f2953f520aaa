from formats.tables.sentinels import *
