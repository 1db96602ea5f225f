"""The theme of the figures, and the page."""
