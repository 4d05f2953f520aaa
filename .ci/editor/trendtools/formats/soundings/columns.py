from formats.soundings.columns import *
