from formats.tables.ghcn import *
