description: APDE-NS against three variants on five contrasting problems; needs no download

algorithm: apde_ns,apde_ns_a,apde_ns_b,apde_ns_5np
problem: 1,4,6,7,13
dim: 10
instance: 1
