"""Statistics that put feasibility first. The distributions are SciPy's."""
