# apdens run experiment=examples/own_experiment.yaml
description: classic DE's F and CR, in pairs, against APDE-NS and an algorithm of our own

problem: [own_problem.py, spring, welded_beam] # paths are relative to this file
control: apde_ns

grids:
  - algorithm:
      - apde_ns
      - { name: greedy, preset: apde_ns, elite_share: 0.02 }
      - own_algorithm.py
  - algorithm: de_bin
    algorithm.f: [0.5, 0.9]
    algorithm.cr: [0.9, 0.2]
    paired: [f, cr]
