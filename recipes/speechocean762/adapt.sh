#!/usr/bin/env bash
# Speaker adaptation on speechocean762. It may share WORK with run.sh, and then start at stage 2.
#
#   [DICT=...] [LM=...] [QUESTIONS=...] recipes/speechocean762/adapt.sh [--stage N] CORPUS WORK
#
# The tables go to WORK/adapt/unsupervised.tsv and supervised.tsv; benchmarks/plot_adaptation.py draws the second.
# shellcheck source=recipes/common.sh
source "$(dirname "$0")/../common.sh"
# shellcheck source=recipes/speechocean762/inputs.sh
source "$(dirname "$0")/inputs.sh"
out=$work/adapt
test=$work/data/test

wer() {  # wer NAME MODEL [decode's options]
  robustam decode -H "$2" --data "$test" "${search[@]}" "${@:3}" -o "$out/$1.rec" >&2 &&
    robustam score --data "$test" "$out/$1.rec" --json 2>/dev/null | figure wer
}

utterances() {  # utterances FIRST LAST: those of each test speaker, counted from 1, or from the end if negative
  awk -v first="$1" -v last="$2" '
    NR == FNR { speaker[$1] = $2; total[$2]++; next }
    { name = $0; gsub(/.*\/|\.[^.\/]*$/, "", name); own = speaker[name] }
    { n = ++seen[own] - (first < 0 ? total[own] + 1 : 0) }
    first <= n && n <= last' "$test/utt2spk" "$test/feats.scp"
}

if stage 1 "Data, features and language model"; then
  prepare_inputs
fi
if stage 2 "A speaker-independent model, and a copy with speaker-adaptive training"; then
  train=(--data "$work/data/train" --dict "$dict" "${questions[@]}")
  robustam train "${train[@]}" -o "$out/model"
  [ -d "$out/sat" ] || cp -R "$out/model" "$out/sat"  # so that only the last stage is left to run
  robustam train "${train[@]}" --sat -o "$out/sat"
fi
if stage 3 "Unsupervised adaptation, on the whole test set"; then
  none=$(wer none "$out/model")
  auto=$(wer auto "$out/model" --adapt auto)
  sat=$(wer sat "$out/sat" --adapt auto)
  printf 'system\twer\nnone\t%s\nauto\t%s\nsat+auto\t%s\n' "$none" "$auto" "$sat" | tee "$out/unsupervised.tsv"
fi
if stage 4 "Supervised adaptation on each speaker's first utterances, tested on the last ten"; then
  utterances -10 -1 >"$out/last.scp"
  last=(-S "$out/last.scp" --beam 200 --max-active 500)  # There are 33 decodings to make.
  none=$(wer none-0 "$out/model" "${last[@]}")
  printf 'method\tutterances\twer\nnone\t0\t%s\n' "$none" | tee "$out/supervised.tsv"
  for n in 1 2 5 10; do
    utterances 1 "$n" >"$out/first.scp"
    for name in ml map bias mllr cmllr smap smaplr auto; do
      method=(--method "$name")
      [ "$name" != ml ] || method=(--method map --tau 0)  # plain re-estimation
      rm -rf "$out/speakers"
      robustam adapt -H "$out/model" --data "$test" -S "$out/first.scp" --dict "$dict" "${method[@]}" \
        --per-speaker -o "$out/speakers" >&2
      result=$(wer "$name-$n" "$out/model" "${last[@]}" --transforms "$out/speakers")
      printf '%s\t%s\t%s\n' "$name" "$n" "$result" | tee -a "$out/supervised.tsv"
    done
  done
fi
