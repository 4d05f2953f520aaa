from formats.trendspotter.uitvoer import *
