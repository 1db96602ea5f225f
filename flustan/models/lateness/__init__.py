"""Late reports and the year's end, for every model of counts over time."""
