from formats.figures.batch import *
