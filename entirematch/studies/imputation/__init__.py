"""Multiply imputed data: each imputation is matched on its own, and estimates are pooled."""
