# The example of Baudrit, Dubois and Fargier (2003), by their method 4: C is sampled, and A and B share one alpha.
method:
  global_evidence:
    response_levels: [0.5, 1, 2]
    dependence: alpha_cuts
    cell_samples: 1000

variables:
  fuzzy_uncertain:
    A: {support: [1, 5], core: [2, 3], slices: 20}
    B: {support: [3, 8], core: [4, 6], slices: 20}
  normal_uncertain:
    C: {mean: 7.5, std_deviation: 1, slices: 40}

interface:
  expression: {y: (A + B) / C}
