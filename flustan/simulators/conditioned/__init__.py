"""Stochastic outbreaks that are made to match the data (Mathews et al. 2007, section S3.4)."""
