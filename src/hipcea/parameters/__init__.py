"""Blocks of evidence: store, load, draw and predict."""
