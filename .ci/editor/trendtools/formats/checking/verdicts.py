from formats.checking.verdicts import *
