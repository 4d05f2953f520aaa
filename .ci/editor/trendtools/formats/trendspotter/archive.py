from formats.trendspotter.archive import *
