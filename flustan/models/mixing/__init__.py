"""Who lives in each age group and whom they meet, for the models that have ages."""
