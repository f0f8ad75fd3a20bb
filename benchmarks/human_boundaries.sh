#!/usr/bin/env bash
# Trains on all of a corpus's recordings, aligns them, and scores each half of those that people labelled.
#
#   [ENCODER=NAME] benchmarks/human_boundaries.sh SHARED WORK
#
# Settings were chosen on the development halves. `taught` learns from 20 corrected sentences of two
# development speakers. With ENCODER, it also trains on that encoder's features, alone and joined with MFCCs.
set -euo pipefail
shared=$(cd "$1" && pwd)
work=$2
timit=$shared/corpora/timit-sample
development=" falk0 ftlg0 madc0 mbgt0 "

copy() {  # copy FILE FOLDER
  mkdir -p "$2" && cp "${1%.*}".* "$2"
}
score() {  # score NAME HALVES...
  for half in "${@:2}"; do
    printf '%s, %s: ' "$1" "$half"
    python3 "$shared/boundaries.py" "$work/$half" "$work/$1.grids"
  done
}

for file in "$timit"/*/*.wrd; do
  speaker=$(basename "$(dirname "$file")")
  if [[ $development == *" $speaker "* ]]; then copy "$file" "$work/timit.dev"; else copy "$file" "$work/timit.test"; fi
  if [[ $speaker == falk0 || $speaker == madc0 ]]; then copy "$file" "$work/corrected"; fi
done
halves=(dev test)
number=0
for file in "$shared"/corpora/griko/all/*.wrd; do copy "$file" "$work/griko.${halves[number++ % 2]}"; done

run() {  # run NAME CORPUS OPTIONS...
  robustam prepare -q "$2" -o "$work/$1.data" >/dev/null
  local data=(--data "$work/$1.data" --dict "$2/dict" -q)
  robustam train "${data[@]}" "${@:3}" -o "$work/$1.model" >/dev/null
  robustam align "${data[@]}" -H "$work/$1.model" --format textgrid -o "$work/$1.grids" >/dev/null
}
run timit "$timit"
score timit timit.dev timit.test
run griko "$shared/corpora/griko"
score griko griko.dev griko.test
run taught "$timit" --reference "$work/corrected"
score taught timit.test
robustam textgrids -q "$timit" --model english -o "$work/english.grids" >/dev/null
score english timit.dev timit.test
robustam textgrids -q "$shared/corpora/griko" -o "$work/letters.grids" >/dev/null
score letters griko.dev griko.test

[ -n "${ENCODER:-}" ] || exit 0
for name in timit griko; do
  corpus=$shared/corpora/${name/timit/timit-sample}
  run $name-chosen "$corpus" --encoder "$ENCODER"
  grep ENCODERLAYER "$work/$name-chosen.model/config" | tee "$work/alone.conf"
  { cat "$work/alone.conf" && echo ANALYSISKIND = MFCC_0_D_A; } >"$work/joined.conf"
  for form in alone joined; do
    run $name-$form "$corpus" --encoder "$ENCODER" -C "$work/$form.conf"
    score $name-$form $name.dev $name.test
  done
done
