from formats.views.kalman import *
