from formats.soundings.prior import *
