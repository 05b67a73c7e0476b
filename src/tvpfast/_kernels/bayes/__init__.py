"""The steps of the Gibbs samplers. Random numbers are drawn by the caller, and passed in."""
