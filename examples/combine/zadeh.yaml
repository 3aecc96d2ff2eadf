# Zadeh's two doctors. Dempster's rule gives all the mass to what both found nearly impossible.
sources:
  first: [{values: [meningitis], bpa: 0.99}, {values: [tumour], bpa: 0.01}]
  second: [{values: [concussion], bpa: 0.99}, {values: [tumour], bpa: 0.01}]
