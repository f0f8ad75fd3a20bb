#!/usr/bin/env bash
# Word-internal against cross-word triphones on speechocean762. It may share WORK with run.sh, and then start at stage 2.
#
#   [DICT=...] [LM=...] [QUESTIONS=...] recipes/speechocean762/contexts.sh [--stage N] CORPUS WORK
#
# The tables go to WORK/contexts/dev.tsv, test.tsv and best.tsv.
# shellcheck source=recipes/common.sh
source "$(dirname "$0")/../common.sh"
# shellcheck source=recipes/speechocean762/inputs.sh
source "$(dirname "$0")/inputs.sh"
out=$work/contexts
kinds=(word-internal cross-word)

train() {  # train SET KIND MODEL [train's options]
  robustam train --data "$1" --dict "$out/dict" "${questions[@]}" --context "$2" "${@:4}" -o "$3" >&2
}

row() {  # row NAME SET MODEL LM BASELINE [decode's options]: the WER, and the p of its difference from BASELINE's
  robustam decode -H "$3" --data "$2" "${search[@]}" --dict "$out/dict" --lm "$4" "${@:6}" -o "$out/$1.rec" >&2
  robustam score --data "$2" "$out/$1.rec" --against "$out/$5.rec" --json >"$out/$1.json"
  printf '%s\t%s\t%s\n' "$1" "$(figure wer <"$out/$1.json")" "$(figure p_value <"$out/$1.json")"
}

if stage 1 "Data, features and language model"; then
  prepare_inputs
fi
if stage 2 "Development speakers, a trigram, and a dictionary that leaves pauses to the model"; then
  mkdir -p "$out"
  sed 's/[[:space:]]sp$//' "$dict" >"$out/dict"
  awk '{print $2}' "$work/data/train/utt2spk" | LC_ALL=C sort -u | awk 'NR % 5 == 3' >"$out/dev.speakers"
  robustam prepare "$work/data/train" --only-speakers "$out/dev.speakers" -o "$out/dev"
  robustam prepare "$work/data/train" --except-speakers "$out/dev.speakers" -o "$out/fit"
  for set in fit dev; do robustam feats --data "$out/$set"; done
  robustam make-lm "$out/fit" --dict "$out/dict" -o "$out/fit.arpa"
  robustam make-lm "$work/data/train" --order 3 --dict "$out/dict" -o "$out/trigram.arpa"
fi
if stage 3 "Both kinds on the development speakers"; then
  for kind in "${kinds[@]}"; do
    train "$out/fit" "$kind" "$out/fit-$kind"
    row "dev-$kind" "$out/dev" "$out/fit-$kind" "$out/fit.arpa" dev-word-internal
  done | tee "$out/dev.tsv"
fi
if stage 4 "Both kinds on the test speakers, with the bigram and the trigram"; then
  for kind in "${kinds[@]}"; do
    train "$work/data/train" "$kind" "$out/$kind"
    row "bigram-$kind" "$work/data/test" "$out/$kind" "$lm" bigram-word-internal
    row "trigram-$kind" "$work/data/test" "$out/$kind" "$out/trigram.arpa" trigram-word-internal
  done | tee "$out/test.tsv"
fi
if stage 5 "The kind that did better on the development speakers, with adaptation in training and decoding"; then
  best=$(LC_ALL=C sort -s -k2,2g "$out/dev.tsv" | sed -n '1s/^dev-\([a-z-]*\).*/\1/p')
  [ -d "$out/sat" ] || cp -R "$out/$best" "$out/sat"  # so that only the last stage is left to run
  train "$work/data/train" "$best" "$out/sat" --sat
  row "sat+auto-$best" "$work/data/test" "$out/sat" "$lm" "bigram-$best" --adapt auto | tee "$out/best.tsv"
fi
