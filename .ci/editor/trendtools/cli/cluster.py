from cli.cluster import *
