from formats.summaries.wording import *
