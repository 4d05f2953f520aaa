from formats.trendspotter.fields import *
