#!/usr/bin/env bash
# Examples 18 and 19 of Kampf, "Decoding Hermitian Codes - An Engineering Approach".
set -euo pipefail
for positions in "4 5 6 7 10" "4 5 6 7 10 16"; do
    for i in $(seq 0 63); do
        if [[ " $positions " == *" $i "* ]]; then printf 1; else printf 0; fi
    done | agc decode -c hermitian:q=4,m=51 --raw --hex --decoder division --trace --emit error
done
