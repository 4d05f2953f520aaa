from formats.soundings.plain import *
