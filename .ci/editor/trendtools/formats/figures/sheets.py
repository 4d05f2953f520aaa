from formats.figures.sheets import *
