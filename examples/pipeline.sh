#!/usr/bin/env bash
# Protect a file, change 3% of its bytes, and get it back.
set -euo pipefail
folder=$(mktemp -d)
trap 'rm -r "$folder"' EXIT
cd "$folder"

head -c 5000000 /dev/urandom > original
agc encode original
agc corrupt original.agc --rate 0.03 -o rotten.agc
agc decode rotten.agc -o restored
cmp original restored

agc encode < original | agc corrupt --burst 300K | agc decode | cmp - original
echo "restored byte for byte"
