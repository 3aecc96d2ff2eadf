# Two normal inputs, each with one mean that is fixed but unknown. docs/statistics.md discusses the answer.
method:
  global_evidence:
    response_levels: {pf: [0.01, 0.4]}
variables:
  normal_uncertain:
    X1: {mean: [-1, 2], std_deviation: 1}
    X2: {mean: [-2, 1], std_deviation: 2}
interface:
  expression: {g: 7 - X1^2 - X2}
responses:
  statistics:
    pf: {of: g, probability_below: 0}
    beta: {of: g, reliability_below: 0}
requirements:
  - {response: pf, above: 0.4, max_plausibility: 0}
