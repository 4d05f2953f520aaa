from formats.soundings.igra import *
