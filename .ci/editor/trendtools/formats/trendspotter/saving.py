from formats.trendspotter.saving import *
