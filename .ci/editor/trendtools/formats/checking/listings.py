from formats.checking.listings import *
