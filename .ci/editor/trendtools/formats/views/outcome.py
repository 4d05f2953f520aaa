from formats.views.outcome import *
