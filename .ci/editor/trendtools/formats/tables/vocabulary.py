from formats.tables.vocabulary import *
