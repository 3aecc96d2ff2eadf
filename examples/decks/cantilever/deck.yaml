# A steel cantilever, 100 in long, under two tip loads. Is it strong enough and stiff enough?
method:
  global_evidence:
    distribution: complementary
    response_levels:
      stress: [30000, 35000, 40000]   # psi
      deflection: [1.75, 2, 2.25]     # in

variables:
  continuous_interval_uncertain:
    width: [2.55, 2.65]               # in, the drawing's tolerance
    depth: [3.85, 3.95]
    modulus:                          # psi
      - {interval: [2.85e7, 3.0e7], bpa: 0.8}
      - {interval: [2.7e7, 3.1e7], bpa: 0.2}
    side_load:                        # lb
      - {interval: [400, 500], bpa: 0.5}
      - {interval: [475, 575], bpa: 0.4}
      - {interval: [550, 700], bpa: 0.1}
    top_load:
      - {interval: [800, 950], bpa: 0.3}
      - {interval: [900, 1050], bpa: 0.5}
      - {interval: [1000, 1150], bpa: 0.15}
      - {interval: [800, 1300], bpa: 0.05}
  state:
    length: 100

interface:
  python: {function: "beam.py:beam", vectorized: true}

responses:
  descriptors: [stress, deflection]

requirements:
  - {response: stress, above: 35000, max_plausibility: 0.05}
  - {response: deflection, below: 2.25, min_belief: 0.9}
