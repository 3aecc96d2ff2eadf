# The sum of two independent random sets, small enough to follow by hand:
# Pl(x + y <= 2) = 1 - 0.5 * 0.6 and Bel(x + y <= 4) = 0.6 * (0.2 + 0.3).
method:
  global_evidence:
    response_levels: [2, 4]

variables:
  continuous_interval_uncertain:
    x: [{interval: [0, 1], bpa: 0.2}, {interval: [1, 2], bpa: 0.3}, {interval: [2, 3], bpa: 0.5}]
    y: [{interval: [1, 2], bpa: 0.6}, {interval: [0, 6], bpa: 0.4}]

interface:
  expression: {total: x + y}
