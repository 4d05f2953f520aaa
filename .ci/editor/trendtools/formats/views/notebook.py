from formats.views.notebook import *
