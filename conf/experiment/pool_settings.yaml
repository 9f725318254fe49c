description: the pool, noise and learning period of APDE-NS-L (12,600 runs)

algorithm: apde_ns_l
dim: 10
algorithm.pool:
  - [[0.9, 0.9], [0.5, 0.5], [0.9, 0.2], [0.6, 0.8]] # the paper's, read as [CR, F]
  - [[0.9, 0.9], [0.5, 0.5], [0.2, 0.9], [0.8, 0.6]] # the same, read as [F, CR]
  - [[0.9, 0.9], [0.5, 0.5]] # UDE's
algorithm.pool_noise: 0,0.1
algorithm.learning_period: 25,50,100
