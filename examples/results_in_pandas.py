"""A store as a DataFrame: python examples/results_in_pandas.py results/quickstart"""

import sys

import analysis

runs = analysis.read_runs(sys.argv[1]).to_pandas()
runs["feasible"] = runs.violation == 0
print(runs.groupby(["problem", "algorithm"]).agg(mean_f=("f", "mean"), FR=("feasible", "mean")))
