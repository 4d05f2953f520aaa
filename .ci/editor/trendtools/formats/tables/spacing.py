from formats.tables.spacing import *
