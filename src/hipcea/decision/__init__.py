"""Frontier, acceptability, value of information and sensitivity."""
