from formats.soundings import *
