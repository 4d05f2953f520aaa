from formats.soundings.wyoming_csv import *
