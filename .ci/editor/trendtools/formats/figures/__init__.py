from formats.figures import *
