from formats.soundings.quantities import *
