"""The mixing height of a sounding, with its posterior: the method of Christen and Salcido."""
