"""`mixheight`: the mixing height of a sounding, after Christen and Salcido."""
