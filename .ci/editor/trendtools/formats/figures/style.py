from formats.figures.style import *
