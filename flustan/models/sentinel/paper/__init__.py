"""`--observation paper`: influenza ILI is summed out, and other illness is free in every week."""
