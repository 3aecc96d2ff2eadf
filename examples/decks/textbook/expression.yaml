# The evidence example of Dakota's manual, as formulas.
method:
  global_evidence:
    response_levels: {f: [0.001, 0.03, 0.2, 0.8], g: [0.001, 0.2, 0.6, 0.8]}
    probability_levels: [0.25, 0.5, 0.75]

variables:
  continuous_interval_uncertain:
    x1:
      - {interval: [0.6, 0.9], bpa: 0.5}
      - {interval: [0.1, 0.5], bpa: 0.1}
      - {interval: [0.5, 1.0], bpa: 0.4}
    x2:
      - {interval: [0.3, 0.5], bpa: 0.7}
      - {interval: [0.6, 0.8], bpa: 0.3}

interface:
  expression:
    f: (x1 - 1)**4 + (x2 - 1)**4
    g: x1**2 - x2 / 2
