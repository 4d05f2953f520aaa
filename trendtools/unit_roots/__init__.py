"""Seasonal unit roots by model selection: the method of Kawasaki and Franses."""
