# The study of docs/tutorial.md. Its measurements and evidence are made up.
variables:
  sample_uncertain:
    C: {file: capacitors.csv, column: capacitance, lower_bound: 376, upper_bound: 564}
  continuous_interval_uncertain:
    load: {file: evidence.csv}
    bus: {file: evidence.csv}
  state:
    cutoff: 320
interface:
  command:
    run: ngspice -b holdup.cir
    templates: holdup.cir.template
    responses: {holdup: '^holdup ='}
method:
  global_evidence:
    response_levels: [20, 30, 40]
requirements:
  - {response: holdup, below: 20, max_plausibility: 0.05}
