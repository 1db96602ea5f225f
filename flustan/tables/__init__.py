"""Files to tidy tables. `source` is the one way in, and gives a `table` of text cells."""
