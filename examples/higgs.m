(* The loop of a fermion in H -> two photons, up to a factor *)
2 (4 - D)/(D - 2) B0[s, m^2, m^2] +
  (4 m^2 - s) C0[0, 0, s, m^2, m^2, m^2]
