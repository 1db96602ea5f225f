"""The share of a population infected in one wave, four ways (Lee et al. 2011) and jointly."""
