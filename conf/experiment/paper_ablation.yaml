description: Tables VI and VII, single strategies and constant sizes (4,900 runs)

algorithm: apde_ns,apde_ns_a,apde_ns_b,apde_ns_5np,apde_ns_10np,apde_ns_15np,apde_ns_20np
tol: 0
