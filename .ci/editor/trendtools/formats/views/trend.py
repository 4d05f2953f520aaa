from formats.views.trend import *
