from formats.figures.seasonal import *
