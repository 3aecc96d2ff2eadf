method: {global_evidence: {response_levels: [1], solver: vertex}}
variables:
  lognormal_uncertain:
    x: {mean: 1, std_deviation: 0.2}
interface:
  expression: {y: 2 * x}
