#!/bin/sh
# Usage: textbook.sh X1 X2. Prints f and g.
exec awk -v x1="$1" -v x2="$2" 'BEGIN { printf "%.17g %.17g\n", (x1 - 1) ^ 4 + (x2 - 1) ^ 4, x1 ^ 2 - x2 / 2 }'
