"""`seasonal`: seasonal unit roots by model selection, after Kawasaki and Franses."""
