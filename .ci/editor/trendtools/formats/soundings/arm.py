from formats.soundings.arm import *
