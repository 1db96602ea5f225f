"""The outbreak model as a continuous-time Markov chain."""
