#!/usr/bin/env bash
# The picture in docs/soft.md. Arguments: the file to write, and the trials for each point.
set -euo pipefail
agc simulate -c hermitian:q=4,k=36 -c rs:n=15,k=9,extend=1 --decoder hard --decoder auto --ebn0 3:7:0.5 \
    --trials "${2:-2e5}" --max-failures 100 --plot "${1:-error-rates.png}" --force
