# Shear stress in a bolted joint, from several sources, a spreadsheet, an integer and a set.
method:
  global_evidence:
    distribution: complementary
    response_levels: [100, 150, 200]
    entropy: {base: 2}

variables:
  continuous_interval_uncertain:
    load:                                 # kN
      combine: dempster
      sources:
        test_rig: [{interval: [40, 60], bpa: 0.7}, {interval: [30, 80], bpa: 0.3}]
        field:
          discount: 0.1
          evidence: [{interval: [50, 70], bpa: 0.8}, {interval: [65, 80], bpa: 0.2}]
    area: {file: area.csv, combine: mixing}   # mm^2
  discrete_interval_uncertain:
    bolts: [{interval: [4, 6], bpa: 0.8}, {interval: [6, 10], bpa: 0.2}]
  discrete_uncertain_set:
    fit: [{values: [reamed], bpa: 0.6}, {values: [reamed, clearance], bpa: 0.4}]

interface:
  expression:
    shear: 1000 * load / (bolts * area) * where(fit == "reamed", 1, 1.25)
