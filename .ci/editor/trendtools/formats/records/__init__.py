from formats.records import *
