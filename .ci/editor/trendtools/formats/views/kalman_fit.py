from formats.views.kalman_fit import *
