# APDE-NS with the two means the way round that Eq. 23–24 print them.
defaults: [apde_ns, _self_]

lehmer_mean: cr
