from formats.views.mixheight import *
