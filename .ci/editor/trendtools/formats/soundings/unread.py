from formats.soundings.unread import *
