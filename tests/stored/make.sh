#!/usr/bin/env bash
# Writes a small file of each format that users keep, from the synthetic samples. Files that are committed are
# never made again: a new version of a format gets a new folder.
#
#   tests/stored/make.sh FOLDER
set -euo pipefail
samples=$(cd "$(dirname "$0")/../../data_samples" && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
mkdir "$1"
cd "$1"

# Three phones and three dimensions keep the files small.
awk '{ line = $1; for (i = 2; i <= NF; i++) line = line " " ($i ~ /^[aeiou]/ ? "a" : $i ~ /^[fstkpz]/ ? "s" : "n")
  print line }' "$samples/dict" | uniq >dict
printf '%s\n' "TARGETKIND = MFCC_0_Z" "TARGETRATE = 100000" "NUMCEPS = 2" >"$work/config"
for set in train test; do
  robustam prepare "$samples/$set" -o "$work/$set"
  robustam feats -C "$work/config" --data "$work/$set"
done
test=(--data "$work/test" --dict dict)

robustam train --data "$work/train" --dict dict --max-states 16 --max-gaussians 2 --sat -o model
rm -r model/stages
mv model/sizing .
robustam align-stats -H model "${test[@]}" -o test.acc
robustam gaussian-tree -H model -o gaussians.tree
robustam adapt -H model "${test[@]}" --method mllr --per-speaker -o transforms
robustam update -H model test.acc -o "$work/other"
robustam interp-weights model "$work/other" "${test[@]}" --per phone -o weights
sed -i '/^#/d' weights
robustam interp-models model "$work/other" --weights weights -o interpolated
robustam fa-grow -H model "${test[@]}" -o grown
head -n 5 "$work/test/audio.scp" >"$work/five.scp"
robustam online-adapt -H model --dict dict -S "$work/five.scp" --state stream.state -o "$work/five.rec"
cat "$samples"/train/*/*.txt | sed -n 1,25p >"$work/text"
robustam make-lm "$work/text" --order 3 --dict dict -o lm.arpa.gz
robustam compile-lm lm.arpa.gz -o lm.bin
robustam tune -H model "${test[@]}" --lm lm.bin -o tuning
