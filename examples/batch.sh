#!/usr/bin/env bash
# Protect a folder, damage one file, check them all, and restore them all.
set -euo pipefail
folder=$(mktemp -d)
trap 'rm -r "$folder"' EXIT
cd "$folder"

mkdir letters
for number in 1 2 3; do seq "${number}000" > "letters/$number.txt"; done
agc encode -r letters -o vault
agc corrupt vault/2.txt.agc --truncate 3% -o cut && mv cut vault/2.txt.agc

agc verify -r vault || [ $? = 3 ]  # 3: damaged, and repairable
agc decode -r vault -o restored --report report.jsonl
diff -r letters restored
echo "all restored"
