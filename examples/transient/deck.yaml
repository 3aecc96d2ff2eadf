# The step response of a series RLC circuit, computed by ngspice (apt install ngspice).
# Each limit alone is met. That either is exceeded has the plausibility 0.436, so the last requirement fails.
method:
  global_evidence:
    distribution: complementary
    response_levels: {vout: [7], vpeak: [7, 7.8, 8.5], ipeak: [0.04, 0.046]}
    probability_levels: {vout: [0.5]}

variables:
  continuous_interval_uncertain:
    R: [{interval: [45, 55], bpa: 0.6}, {interval: [35, 70], bpa: 0.3}, {interval: [20, 40], bpa: 0.1}]
    L: [{interval: [0.009, 0.011], bpa: 0.7}, {interval: [0.007, 0.009], bpa: 0.3}]
    C: [{interval: [0.9e-6, 1.1e-6], bpa: 0.8}, {interval: [1.1e-6, 1.4e-6], bpa: 0.2}]
    V: [4.9, 5.1]

interface:
  command:
    run: ngspice -b rlc.cir
    templates: rlc.cir.template
    responses:
      vout: {file: wave.txt, column: v(out), take: all, against: time}
      vpeak: {file: wave.txt, column: v(out), take: max}
      ipeak: {file: wave.txt, column: cur, take: max}

responses:
  fields:
    vout: {from: 0, to: 1e-3, length: 51, coordinate_name: time}
  derived:
    overshoot: vpeak / V - 1

requirements:
  - {response: vpeak, above: 7.8, max_plausibility: 0.4}
  - {response: ipeak, above: 0.046, max_plausibility: 0.4}
  - {any: [{response: vpeak, above: 7.8}, {response: ipeak, above: 0.046}], max_plausibility: 0.4}
