from cli.batch_output import *
