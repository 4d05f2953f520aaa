from formats.checking import *
