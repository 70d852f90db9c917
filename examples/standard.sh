#!/usr/bin/env bash
# Match a standard: the error correction of the Data Matrix symbol "123456".
set -euo pipefail
word=$(echo 142 164 186 | agc encode -c datamatrix:n=8,k=3 --raw --dec)
echo "$word"
[ "$word" = "142 164 186 114 25 5 88 102" ]
echo "142 ? 186 114 99 5 ? 102" | agc decode -c datamatrix:n=8,k=3 --raw --dec
