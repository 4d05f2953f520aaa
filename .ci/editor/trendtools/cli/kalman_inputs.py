from cli.kalman_inputs import *
