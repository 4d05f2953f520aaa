from formats.trendspotter.uitvoer_tables import *
