# Two sources on three hypotheses: the example of Pasha, Mostafaei, Khalaj and Khalaj (2013).
frame: [a, b, c]
combine: dempster
sources:
  first:
    - {values: [a], bpa: 0.7}
    - {values: [a, b], bpa: 0.2}
    - {values: [a, b, c], bpa: 0.1}
  second:
    - {values: [b], bpa: 0.4}
    - {values: [b, c], bpa: 0.2}
    - {values: [a, b, c], bpa: 0.4}
subsets: [[a], [a, b], [a, c]]
entropy:
  base: 10
  pairs: [[0.7, 1], [0.6, 1], [0, 0.6]]
