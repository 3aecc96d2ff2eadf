#!/bin/sh
# Usage: driver.sh PARAMETERS RESULTS, as Dakota calls it.
exec awk '$2 == "x1" { x1 = $1 } $2 == "x2" { x2 = $1 }
  END { printf "%.17g f\n%.17g g\n", (x1 - 1) ^ 4 + (x2 - 1) ^ 4, x1 ^ 2 - x2 / 2 }' "$1" > "$2"
