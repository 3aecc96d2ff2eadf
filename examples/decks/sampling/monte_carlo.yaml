# With only distributions, sampled cells are points: plain Monte Carlo, and Bel equals Pl.
# P(A + B <= 14) is 2/9.
method:
  global_evidence:
    cell_samples: 20000
    response_levels: [14]
    # rank_correlations: [{variables: [A, B], correlation: 0.6}]

variables:
  uniform_uncertain:
    A: {lower_bound: 6, upper_bound: 9}
    B: {lower_bound: 6, upper_bound: 9}

interface:
  expression: {y: A + B}
