"""What a user can choose: settings, and the values or priors of parameters."""
