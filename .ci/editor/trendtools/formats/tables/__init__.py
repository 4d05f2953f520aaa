from formats.tables import *
