from cli.breaks import *
