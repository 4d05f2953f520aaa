from formats.soundings.files import *
