"""The inner loops of bands, which repeat an analysis for every draw at every date."""
