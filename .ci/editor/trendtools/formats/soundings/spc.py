from formats.soundings.spc import *
