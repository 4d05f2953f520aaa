from formats.trendspotter.writeall import *
