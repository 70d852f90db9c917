#!/usr/bin/env bash
# Example 3 of Matsumoto, Oishi and Sakaniwa, "Fast Encoding of Algebraic Geometry Codes".
set -euo pipefail
export AGC_CODE=gs:q=4,k=123
agc params $AGC_CODE | grep multiplications
printf "a%.0s" $(seq 123) | agc encode --raw --hex --encoder fast | agc decode --raw --hex --encoder fast
