from formats.decoding import *
