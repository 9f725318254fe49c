"""Mirrors a store into MLflow. The store stays the only source of truth."""
