# A bracket of two bars under a load at its tip, computed by CalculiX (apt install calculix-ccx).
# In closed form the strut carries S = H - 4 P / 3 and the tie T = 5 P / 3, so that
#   stress = |S| / A1   and   deflection = (25 T / (12 A2) - 4 S / (3 A1)) / E.
method:
  global_evidence:
    solver: vertex    # both responses are monotone in each input
    distribution: complementary
    response_levels: {stress: [1.5e8, 2e8], deflection: [0.002, 0.003]}

variables:
  continuous_interval_uncertain:
    A1: [1/12000, 1/10000]
    P:
      - {interval: [8000, 10000], bpa: 0.9}
      - {interval: [10000, 14000], bpa: 0.1}
    H: [-2000, 2000]
  state:
    A2: 1.5e-4
    E: 2.1e11

interface:
  command:
    run: ccx bracket
    templates: bracket.inp.template
    success_text: Job finished
    failure_text: "*ERROR"
    responses:
      stress: {file: bracket.dat, after: stresses, column: sxx, take: absmax}
      deflection: {file: bracket.dat, after: displacements, column: vy, take: absmax}
  timeout: 60

requirements:
  - {response: stress, above: 2.2e8, max_plausibility: 0.15}
