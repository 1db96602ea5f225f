"""One epidemic curve in a closed population (Mathews et al. 2007)."""
