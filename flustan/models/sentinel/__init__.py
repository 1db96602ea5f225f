"""Transmission by age behind sentinel ILI reports and swabs (Dorigatti et al. 2012)."""
