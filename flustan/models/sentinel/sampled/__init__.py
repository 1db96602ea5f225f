"""`--observation sampled`: viruses and other illness make ILI, and swabs are a sample of it."""
