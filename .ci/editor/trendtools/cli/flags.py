from cli.flags import *
