"""The block LDL' of the GLS normal matrix, and its selected inverse: O(T m³)."""
