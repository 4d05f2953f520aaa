from cli.example import *
