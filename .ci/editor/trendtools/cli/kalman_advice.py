from cli.kalman_advice import *
