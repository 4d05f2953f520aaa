from formats.views.seasonal import *
