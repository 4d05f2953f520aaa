from cli.breaks_flags import *
