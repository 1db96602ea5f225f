"""Forecasts for many places, learnt from earlier seasons."""
