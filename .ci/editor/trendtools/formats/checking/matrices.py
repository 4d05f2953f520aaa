from formats.checking.matrices import *
