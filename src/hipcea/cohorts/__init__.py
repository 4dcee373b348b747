"""Linkage, exclusions and attrition."""
