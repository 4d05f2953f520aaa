from formats.views import *
