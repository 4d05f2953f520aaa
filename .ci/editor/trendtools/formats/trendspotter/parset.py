from formats.trendspotter.parset import *
