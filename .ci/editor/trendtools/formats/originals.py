from formats.originals import *
