from formats.records.chances import *
