from formats.trendspotter.paths import *
