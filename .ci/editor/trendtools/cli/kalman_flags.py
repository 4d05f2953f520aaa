from cli.kalman_flags import *
