"""Bytes to a sheet of text cells with its header found, and tables back to CSV."""
