"""The stages of a generation. Each works on the whole population, or on a group of its trials."""
