description: Tables II to V, APDE-NS against its seven rivals (16,800 runs)

grids:
  - { algorithm: apde_ns_l, dim: 10 }
  - { algorithm: apde_ns, dim: [30, 50] }
  - algorithm: cal_shade,lshade44,sade,sajde,de_bin,lshade44_ide,ude
    dim: [10, 30, 50]
control: [apde_ns, apde_ns_l]
tol: 0
