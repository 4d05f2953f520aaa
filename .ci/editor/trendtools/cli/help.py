from cli.help import *
