from formats.output import *
