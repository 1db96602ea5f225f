"""Counts over time: curves, line lists, weekly counts by age, and running totals."""
