"""Provenance, releases, comparison and disclosure control."""
