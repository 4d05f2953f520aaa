from cli.simulate import *
