# An evprop deck. Run it with `evprop run`, validate it with `evprop check`. Paths are relative to this file.

method:
  global_evidence:
    solver: auto                    # ego for slow models, certified for proven bounds
    response_levels: [8, 12, 16]    # Bel and Pl that the response is at most these
    probability_levels: [0.5, 0.9]  # the response values at which Bel and Pl reach these
    distribution: cumulative        # complementary asks about exceeding a level instead

variables:
  continuous_interval_uncertain:
    load:                           # intervals may overlap, nest or leave gaps; the BPAs sum to 1
      - {interval: [10, 15], bpa: 0.7}
      - {interval: [14, 20], bpa: 0.3}
    area: [2, 3]                    # one interval holds all the mass
  state:
    factor: 1.8                     # held fixed

interface:
  expression:
    stress: factor * load / area
  # Or, in place of the expression, a Python function with one keyword argument per variable:
  # python: model.py:stress
  # Or any program that prints the responses on its last line:
  # command: {run: "./solver --load {load} --area {area}"}

responses:
  descriptors: [stress]

# If a requirement is not met, the exit code is 1.
requirements:
  - {response: stress, above: 16, max_plausibility: 0.35}

# environment:
#   output: [results.json, report.html]
