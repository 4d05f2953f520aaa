from formats.soundings.station_tables import *
