#!/usr/bin/env bash
# The two-point Hermitian code of Lee, Bras-Amoros and O'Sullivan, section IV-A, with 4 errors.
set -euo pipefail
export AGC_CODE=hermitian:q=3,G=18Q-O
agc params $AGC_CODE
echo 1 2 3 4 5 6 7 8 0 1 2 3 4 5 6 |
    agc encode --raw --dec --encoder evaluation |
    agc corrupt --raw --dec --errors 4 --seed 1 |
    agc decode --raw --dec --encoder evaluation --decoder voting --trace
