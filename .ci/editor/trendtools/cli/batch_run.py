from cli.batch_run import *
