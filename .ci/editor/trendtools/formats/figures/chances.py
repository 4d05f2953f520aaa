from formats.figures.chances import *
