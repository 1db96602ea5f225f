"""The machine in use: its files, its cores and its workers."""
