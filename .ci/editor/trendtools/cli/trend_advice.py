from cli.trend_advice import *
