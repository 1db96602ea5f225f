"""One column of text to values: numbers, dates, weeks, ages, titres or countries."""
