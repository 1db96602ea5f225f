"""Columns of text to values: numbers, dates, weeks, ages, titres, countries, and rows' keys."""
