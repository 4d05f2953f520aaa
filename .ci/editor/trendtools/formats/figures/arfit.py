from formats.figures.arfit import *
