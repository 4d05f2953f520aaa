from formats.figures.gallery import *
