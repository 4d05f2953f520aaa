from formats.tables.splitting import *
