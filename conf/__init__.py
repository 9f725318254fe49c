"""Hydra config groups: algorithm, experiment, executor and tracking."""
