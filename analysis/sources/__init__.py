"""Reads results from stores, from other people's files and from the paper."""
