from cli.kalman import *
