description: the whole paper, comparison and ablation (21,000 runs)

grids:
  - { algorithm: apde_ns_l, dim: 10 }
  - { algorithm: apde_ns, dim: [30, 50] }
  - algorithm: cal_shade,lshade44,sade,sajde,de_bin,lshade44_ide,ude
    dim: [10, 30, 50]
  - algorithm: apde_ns_a,apde_ns_b,apde_ns_5np,apde_ns_10np,apde_ns_15np,apde_ns_20np
    dim: 30
control: [apde_ns, apde_ns_l]
tol: 0
