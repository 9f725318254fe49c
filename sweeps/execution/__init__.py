"""Runs jobs in batches, in this process or on Ray."""
