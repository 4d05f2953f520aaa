from cli.trend import *
