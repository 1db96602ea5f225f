"""Counts over time: epidemic curves and line lists, with their repeats and running totals."""
