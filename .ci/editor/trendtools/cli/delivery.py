from cli.delivery import *
