"""Matching networks: closed forms for a start, then tuning on the full model."""
