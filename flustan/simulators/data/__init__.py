"""Synthetic data sets. Each model brings its own generator; only the settings are here."""
