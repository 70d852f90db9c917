#!/usr/bin/env bash
# The picture in the README. Arguments: the file to write, and the trials for each point.
set -euo pipefail
agc simulate -c hermitian:q=16,k=3584 -c rs:n=255,k=223 --trials "${2:-1e5}" --max-failures 200 \
    --rate 0.02,0.025,0.03,0.035,0.04,0.0425,0.045,0.05,0.06 --plot "${1:-comparison.png}" --force
