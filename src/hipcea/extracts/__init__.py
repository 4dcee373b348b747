"""Delivered files to typed tables."""
