from formats.checking.digits import *
