from formats.records.arfit import *
