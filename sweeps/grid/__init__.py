"""Expands a request into variants and cells."""
