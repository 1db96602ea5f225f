"""A pandemic across cities linked by air travel, after Kenah et al. (2011)."""
