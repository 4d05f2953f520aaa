from cli.mixheight import *
