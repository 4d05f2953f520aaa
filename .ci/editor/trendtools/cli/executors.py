from cli.executors import *
