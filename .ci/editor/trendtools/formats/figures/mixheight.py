from formats.figures.mixheight import *
