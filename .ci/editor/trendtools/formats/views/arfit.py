from formats.views.arfit import *
