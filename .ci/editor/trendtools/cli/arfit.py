from cli.arfit import *
