from formats.report import *
