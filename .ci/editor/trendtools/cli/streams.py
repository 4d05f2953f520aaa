from cli.streams import *
