"""Results as short text for people: the answer first, then what was assumed."""
