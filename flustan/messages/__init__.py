"""What flustan tells the user: errors, findings and progress."""
