from cli.terminal import *
