from formats.soundings.launch import *
