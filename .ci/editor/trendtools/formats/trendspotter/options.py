from formats.trendspotter.options import *
