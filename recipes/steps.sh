#!/usr/bin/env bash
# What each further step adds to `train`, alone, on three corpora. paper.sh explains the call.
#
#   [SETS="an4 speechocean762 librispeech"] recipes/steps.sh [--stage N] CORPORA WORK
#
# Every row has the same narrow search, and nothing is tuned for it. LibriSpeech is trained on every second utterance,
# and tested on every tenth.
# shellcheck source=recipes/paper.sh
source "$(dirname "$0")/paper.sh"
read -ra sets <<<"${SETS:-an4 speechocean762 librispeech}"
stages=("normalise --no-warp" normalise count-pronunciations mllt hlda mmi mpe)
copies=("--kind speed" "--kind noise --kind reverb")

recognise() {  # recognise NAME MODEL OPTION...
  quietly decode -H "$here/$2" --data "$own/data/test" -S "$here/test.scp" --dict "$own/dict" --lm "$own/lm.arpa" \
    --lm-scale "$scale" --word-penalty -20 --beam 180 --max-active 1000 "${@:3}" -o "$here/$1.rec"
}

trained() {  # trained NAME DATA OPTION...
  quietly train --data "$2" --dict "$own/dict" "${@:3}" -o "$here/$1"
  recognise "$1" "$1"
}

if stage 1 "Data"; then
  prepare "${sets[@]}"
fi
for set in "${sets[@]}"; do
  stage 2 "$set" || break
  own=$shared/$set here=$work/$set scale=15 trained=1 tested=1
  [ "$set" != librispeech ] || scale=13 trained=2 tested=10
  mkdir -p "$here/data"
  cp "$own"/data/train/{words.mlf,utt2spk,config} "$here/data"
  for list in audio feats; do every $trained <"$own/data/train/$list.scp" >"$here/data/$list.scp"; done
  every $tested <"$own/data/test/feats.scp" >"$here/test.scp"

  trained plain "$here/data" --sat
  recognise "decode --mbr" plain --mbr
  recognise "train --sat" plain --adapt auto
  trained "train --context cross-word" "$here/data" --context cross-word
  for step in "${stages[@]}"; do
    # shellcheck disable=SC2086
    quietly $step -H "$here/plain" --data "$here/data" --dict "$own/dict" -o "$here/$step"
    recognise "$step" "$step"
  done
  for kinds in "${copies[@]}"; do
    # shellcheck disable=SC2086
    quietly augment "$here/data" $kinds -o "$here/copies"
    trained "augment $kinds" "$here/copies"
    rm -r "$here/copies"
  done
done

{
  heading "WER %, and the change from \`train\`" step "${sets[@]}"
  for step in plain "${stages[@]}" "decode --mbr" "train --sat" "train --context cross-word" "${copies[@]/#/augment }"; do
    cells=()
    for set in "${sets[@]}"; do
      files=("$shared/$set/data/test/words.mlf" "$work/$set/$step.rec" "$work/$set/plain.rec")
      if [ "$step" = plain ]; then cells+=("$(wer "${files[@]}")"); else cells+=("$(against "${files[@]}")"); fi
    done
    row "\`${step/plain/train}\`" "${cells[@]}"
  done
} | tee "$work/tables.md"
