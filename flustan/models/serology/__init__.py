"""Transmission stratified by age and antibody titre, fitted to dated sera."""
