description: the feasibility rule, the ε order and the self-adaptive penalty (3,500 runs)

algorithm:
  - apde_ns
  - { name: epsilon_power, preset: apde_ns, constraint_handling: epsilon }
  - { name: epsilon_max, preset: apde_ns, constraint_handling: epsilon, epsilon_measure: max }
  - name: epsilon_quantile
    preset: apde_ns
    constraint_handling: epsilon
    epsilon_schedule: quantile
    epsilon_quantile: 0.8
    epsilon_end: 0.75
  - { name: penalty, preset: apde_ns, constraint_handling: penalty }
