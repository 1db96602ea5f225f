"""The run folder, summaries and comparison. Knows no model."""
