from formats.trendspotter.run import *
