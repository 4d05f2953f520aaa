from formats.figures.breaks import *
