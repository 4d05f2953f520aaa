from cli.kalman_run import *
