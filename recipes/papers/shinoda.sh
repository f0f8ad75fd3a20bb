#!/usr/bin/env bash
# Shinoda, Figure 3 and §3: errors against the amount of transcribed speech, on LibriSpeech. ../paper.sh explains the call.
#
#   [SIZES="1 5 25"] [TESTED=10] [EVERY=5] [TRAINED=3] recipes/papers/shinoda.sh [--stage N] CORPORA WORK
#
# The model is trained on one utterance in TRAINED.
# One speaker of test-clean in EVERY is adapted on their first utterances, and tested on their last TESTED. The paper's
# figure is a sketch, with no numbers. Its other method, MDL, is compared in chien-furui.sh.
# shellcheck source=recipes/paper.sh
source "$(dirname "$0")/../paper.sh"
read -ra sizes <<<"${SIZES:-1 5 25}"
: "${TESTED:=10}" "${EVERY:=5}" "${TRAINED:=3}"
test=$libri/data/test
model=(-H "$work/model" --data "$test")

chosen() {  # chosen: for each utterance of the chosen speakers, its speaker, 1 if the dictionary has all its words, and its file
  awk -F '\t' 'NR == FNR { split($0, entry, " "); known[entry[1]]; next }
    { whole = 1; for (i = split($2, words, " "); i; i--) if (!(words[i] in known)) whole = 0
      print $3 "\t" whole }' "$libri/dict" "$libri/test.tsv" | paste - "$test/feats.scp" |
    awk -v every="$EVERY" '!($1 in rank) { rank[$1] = ++speakers } rank[$1] % every == 0'
}

utterances() {  # utterances FIRST LAST: each speaker's first FIRST that can be aligned, short of their last TESTED; or their last LAST
  awk -F '\t' -v first="$1" -v last="$2" -v tested="$TESTED" '
    NR == FNR { total[$1]++; next }
    { left = total[$1] - ++seen[$1] }
    left < last || $2 && left >= tested && ++taken[$1] <= first { print $3 }' <(chosen) <(chosen)
}

if stage 1 "Data"; then
  prepare librispeech
fi
if stage 2 "A speaker-independent model"; then
  every "$TRAINED" <"$libri/data/train/feats.scp" >"$work/train.scp"
  quietly train --data "$libri/data/train" -S "$work/train.scp" --dict "$libri/dict" -o "$work/model"
fi
if stage 3 "Adaptation and recognition"; then
  utterances 0 "$TESTED" >"$work/last.scp"
  quietly decode "${model[@]}" -S "$work/last.scp" "${libri_search[@]}" -o "$work/none.rec"
  for n in "${sizes[@]}"; do
    utterances "$n" 0 >"$work/first.scp"
    for name in ml map mllr smap-published smap auto; do
      case $name in
        ml) method=(map --tau 0) ;;
        smap-published) method=(smap --as-published) ;;
        *) method=("$name") ;;
      esac
      rm -rf "$work/speakers"
      quietly adapt "${model[@]}" -S "$work/first.scp" --dict "$libri/dict" --method "${method[@]}" --per-speaker \
        -o "$work/speakers"
      quietly decode "${model[@]}" -S "$work/last.scp" "${libri_search[@]}" --transforms "$work/speakers" \
        -o "$work/$name-$n.rec"
    done
  done
fi

line() {  # line TITLE NAME PAPER
  local n cells=()
  for n in "${sizes[@]}"; do cells+=("$(against "$test/words.mlf" "$work/$2-$n.rec" "$work/none.rec")"); done
  row "$1" "$3" "${cells[@]}"
}
{
  heading "WER % after so many utterances, and the change from no adaptation, $(wer "$test/words.mlf" "$work/none.rec")" \
    method "the paper" "${sizes[@]}"
  line ML ml "needs much data"
  line MAP map "slow, and then the best"
  line MLLR mllr "quick, and then level"
  line "SMAP, as published" smap-published "as quick as MLLR, and ends with MAP"
  line "SMAP, by default" smap ""
  line "\`auto\`" auto ""
} | tee "$work/tables.md"
