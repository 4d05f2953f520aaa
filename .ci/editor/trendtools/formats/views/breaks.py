from formats.views.breaks import *
