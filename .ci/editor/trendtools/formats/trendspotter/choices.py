from formats.trendspotter.choices import *
