from formats.trendspotter import *
