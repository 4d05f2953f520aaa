from cli.read import *
