#!/usr/bin/env bash
# Example 11 of Duursma, "On Erasure Decoding of AG-codes". The message is 2 0 1 3.
set -euo pipefail
echo "2 ? ? 2 2 3 1 ?" | agc decode -c hermitian:q=2,m=4 --raw --dec --decoder erasure --encoder evaluation
