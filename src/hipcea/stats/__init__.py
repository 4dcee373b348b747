"""Likelihoods, imputation, matching and pooling. Knows nothing of hips or files."""
