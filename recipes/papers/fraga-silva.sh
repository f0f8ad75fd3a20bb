#!/usr/bin/env bash
# Fraga-Silva, Gauvain and Lamel, Table 4: four sources, each with a test set, on PLP features. ../paper.sh explains the call.
#
#   [TRAINED=4] [EVERY=16] recipes/papers/fraga-silva.sh [--stage N] CORPORA WORK
#
# The sources are LibriSpeech's women, its men, speechocean762 and AN4. As in the paper, weights come from the hypotheses
# of development speakers. Unlike there, the sources have transcripts. AN4 is used whole. The others train on one
# utterance in TRAINED, and are tested on one in EVERY.
FEATURES=plp
# shellcheck source=recipes/paper.sh
source "$(dirname "$0")/../paper.sh"
targets=(women men speechocean762 an4)
data=$work/data

corpus_of() { case $1 in women | men) echo "$libri" ;; *) echo "$shared/$1-plp" ;; esac; }

recognise() {  # recognise MODEL NAME: of $target's test set
  local own search=("${libri_search[@]}")
  own=$(corpus_of "$target")
  [ "$own" = "$libri" ] || search=(--dict "$own/dict" --lm "$own/lm.arpa" --word-penalty -20 --beam 180)
  quietly decode -H "$1" -S "$data/$target.scp" "${search[@]}" -o "$work/$form/$target-$2.rec"
}

if stage 1 "Data"; then
  export CONFIG=$recipes/speechocean762/plp.conf
  prepare librispeech an4 speechocean762
  sort -u "$libri/dict" "$shared"/{an4,speechocean762}-plp/dict >"$work/dict"
  mkdir -p "$data"
  for target in "${targets[@]}"; do
    own=$(corpus_of "$target")
    case $target in women) sex=f ;; men) sex=m ;; *) sex=. ;; esac
    for set in fit dev test; do
      awk -v sex="$sex" 'NR == FNR { if ($2 ~ sex) wanted[$1]; next } $2 in wanted { print $2 }' \
        "$own/spk2gender" "$own/data/$set/utt2spk" >"$data/speakers"
      quietly prepare "$own/data/$set" --only-speakers "$data/speakers" -o "$data/$target-$set"
    done
    if [ "$target" != an4 ]; then
      every "${TRAINED:-4}" <"$data/$target-fit/feats.scp" >"$data/part.scp"
      mv "$data/part.scp" "$data/$target-fit/feats.scp"
    fi
    every "$([ "$target" = an4 ] && echo 1 || echo "${EVERY:-16}")" <"$data/$target-test/feats.scp" >"$data/$target.scp"
    every 12 <"$data/$target-dev/feats.scp" >"$data/$target-dev.scp"
  done
fi
if stage 2 "Each way of using the sources, for each target"; then
  for form in published default; do
    here=$work/$form train=(--dict "$work/dict")
    for source in "${targets[@]}"; do train+=(--data "$data/$source-fit"); done
    [ $form = default ] || train+=(--criterion ml --threshold 1000 --as-published)
    for target in "${targets[@]}"; do
      own=$(corpus_of "$target")
      mkdir -p "$here/heard"  # a data directory with no transcripts
      cp "$data/$target-dev.scp" "$here/heard/feats.scp"
      cp "$data/$target-dev/config" "$here/heard"
      # Only the last two stages of this depend on the target, so only they are run again.
      robustam train -q "${train[@]}" --target "$here/heard" --lm "$own/fit.arpa" -o "$here/weighted" --json |
        sed 's/.*"weights": \[\([^]]*\)\].*/\1/; s/ //g' >"$here/$target.weights"
      pooled=$(echo "$here"/weighted/stages/*-pooled) sources=("$here"/weighted/stages/*-source?)
      quietly interp-models "${sources[@]}" --weights 1,1,1,1 -o "$here/equal"
      quietly interp-models "${sources[@]}" --weights "$(cat "$here/$target.weights")" -o "$here/auto"
      quietly adapt --method map -H "$pooled" --data "$data/$target-fit" --dict "$work/dict" -o "$here/map"
      recognise "$pooled" pooled
      for name in weighted equal auto map; do recognise "$here/$name" $name; done
    done
  done
fi

line() {  # line TITLE NAME PAPER
  local references=() cells=()
  for target in "${targets[@]}"; do references+=("$data/$target-test/words.mlf"); done
  joined "${references[@]}" >"$work/all.mlf"
  for form in published default; do
    joined "$work/$form"/{women,men,speechocean762,an4}-"$2".rec >"$work/$form/$2.rec"
    cells+=("$(against "$work/all.mlf" "$work/$form/$2.rec" "$work/$form/pooled.rec")")
    [ "$2" != pooled ] || cells[-1]=$(wer "$work/all.mlf" "$work/$form/$2.rec")
  done
  row "$1" "$3" "${cells[@]}"
}
{
  heading "WER % on all four test sets, and the change from the pooled model" model "the paper" "as published" "by default"
  line "pooled" pooled 22.5
  line "data weighting" weighted "22.1, −1.8%"
  line "GMM interpolation, equal" equal "22.8, +1.3%"
  line "GMM interpolation, automatic" auto "22.4, −0.4%"
  line "MAP" map "22.4, −0.4%"
  heading "Data weighting for each target" target "weights of the sources" "as published" "by default"
  for target in "${targets[@]}"; do
    words=$data/$target-test/words.mlf
    row "$target" "$(tr , '\n' <"$work/published/$target.weights" | awk '{ printf "%s%.2f", (NR > 1 ? " " : ""), $1 }')" \
      "$(against "$words" "$work/published/$target"-{weighted,pooled}.rec)" \
      "$(against "$words" "$work/default/$target"-{weighted,pooled}.rec)"
  done
} | tee "$work/tables.md"
