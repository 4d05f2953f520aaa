from formats.soundings.flight import *
