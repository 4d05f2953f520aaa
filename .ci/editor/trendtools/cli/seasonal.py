from cli.seasonal import *
