from formats.soundings.sounding import *
