from formats.trendspotter.log import *
