from cli.batch import *
