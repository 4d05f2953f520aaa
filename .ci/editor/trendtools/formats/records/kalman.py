from formats.records.kalman import *
