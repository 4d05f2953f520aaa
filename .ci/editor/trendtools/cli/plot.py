from cli.plot import *
