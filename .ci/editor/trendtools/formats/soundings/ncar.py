from formats.soundings.ncar import *
