from formats.figures.trend import *
