from formats.tidy import *
