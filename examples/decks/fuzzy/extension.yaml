# The extension principle: with only fuzzy inputs and one alpha, Bel is necessity and Pl is possibility.
# The necessity of A + B <= 14 tends to 1/3 as the slices get finer.
method:
  global_evidence:
    dependence: alpha_cuts
    response_levels: [14]

variables:
  fuzzy_uncertain:
    A: {support: [6, 9], core: 6, slices: 200}
    B: {support: [6, 9], core: 6, slices: 200}

interface:
  expression: {y: A + B}
