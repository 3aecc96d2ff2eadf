# The gain of an RLC filter near resonance, computed by ngspice (apt install ngspice).
# In closed form it is 1 / sqrt((1 - w^2 L C)^2 + (w R C)^2), with w = 2 pi frequency.
method:
  local_evidence:
    response_levels: [2.2, 3.8, 4.1]
    distribution: complementary

variables:
  continuous_interval_uncertain:
    R:
      - {interval: [45, 55], bpa: 0.7}
      - {interval: [40, 70], bpa: 0.3}
    L: [0.024, 0.026]
    C:
      - {interval: [0.9e-6, 1.1e-6], bpa: 0.8}
      - {interval: [0.7e-6, 0.9e-6], bpa: 0.2}
  state:
    frequency: 1000

interface:
  command:
    run: ngspice -b filter.cir
    templates: filter.cir.template
    responses:
      gain: {regex: '^gain = (\S+)'}
  timeout: 60
