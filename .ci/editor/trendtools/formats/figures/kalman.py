from formats.figures.kalman import *
