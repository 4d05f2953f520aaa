from formats.trendspotter.data import *
