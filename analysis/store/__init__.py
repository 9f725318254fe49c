"""The result store: a manifest, and Parquet files that are never edited in place."""
