from formats.checking.wording import *
