from cli.kalman_archive import *
