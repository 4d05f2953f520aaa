from formats.figures.diagnostics import *
