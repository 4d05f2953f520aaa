from formats.soundings.wyoming_list import *
