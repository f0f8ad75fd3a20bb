#!/usr/bin/env bash
# Chien and Furui, Figure 2: no trees, and trees by ML, MDL and PIC, on LibriSpeech. ../paper.sh explains the call.
#
#   [EVERY=6] [SHARES="10 30 100"] recipes/papers/chien-furui.sh [--stage N] CORPORA WORK
#
# It tests on one utterance of test-clean in EVERY. The second table sets the default criterion beside a sweep of ML's
# threshold, with SHARES per cent of the training speakers of LibriSpeech and of speechocean762.
# shellcheck source=recipes/paper.sh
source "$(dirname "$0")/../paper.sh"
: "${EVERY:=6}" "${SHARES:=10 30 100}"

use() {  # use CORPUS SHARE: for the functions below
  own=$shared/$1 here=$work/$1-$2 search=("${libri_search[@]}") thresholds="500 1000 2000" step=$EVERY
  words=$own/data/test/words.mlf
  if [ "$1" = speechocean762 ]; then
    search=(--dict "$own/dict" --lm "$own/lm.arpa" --word-penalty -20 --beam 180) thresholds="175 350 700" step=1
  fi
  [ "$1" = speechocean762 ] || [ "$2" -gt 10 ] || thresholds="250 500 1000"
  mkdir -p "$here"
}

recognise() {  # recognise NAME
  every "$step" <"$own/data/test/feats.scp" >"$here/test.scp"
  quietly decode -H "$here/$1" -S "$here/test.scp" "${search[@]}" -o "$here/$1.rec"
}

tied() {  # tied NAME OPTION...: one output folder serves all, so the monophones are trained once
  [ ! -e "$here/$1.rec" ] || return 0
  quietly train --data "$here/data" --dict "$own/dict" "${@:2}" -o "$here/train"
  keep "$here/train" "$here/$1"
  recognise "$1"
}

if stage 1 "Data"; then
  prepare librispeech speechocean762
fi
if stage 2 "The default criterion, and ML at three thresholds"; then
  for share in $SHARES; do
    for name in librispeech speechocean762; do
      use $name "$share"
      cut -d' ' -f2 "$own/data/train/utt2spk" | LC_ALL=C sort -u |
        awk -v share="$share" '(NR - 1) * share % 100 < share' >"$here/speakers"
      quietly prepare "$own/data/train" --only-speakers "$here/speakers" -o "$here/data"
      tied pic
      for threshold in $thresholds; do tied "ml-$threshold" --criterion ml --threshold "$threshold"; done
    done
  done
fi
use librispeech "${SHARES##* }"
if stage 3 "MDL, and both criteria as published"; then
  tied mdl --criterion mdl
  for criterion in mdl pic; do tied $criterion-published --criterion $criterion --as-published; done
fi
if stage 4 "No trees: monophones with mixtures, and untied triphones"; then
  train=(--data "$here/data" --dict "$libri/dict")
  quietly mix-up --criterion mdl --to 16 -H "$here"/train/stages/*-silence "${train[@]}" -o "$here/monophones"
  quietly clone -H "$here"/train/stages/*-silence --dict "$libri/dict" -o "$here/cloned"
  quietly reestimate -H "$here/cloned" "${train[@]}" --passes 3 -o "$here/untied"
  for name in monophones untied; do recognise $name; done
fi

best() {  # the ML model with the fewest errors
  for threshold in $thresholds; do
    echo "$(robustam score -q -I "$words" "$here/ml-$threshold.rec" --json | figure wer) ml-$threshold"
  done | sort -n | awk 'NR == 1 { print $2 }'
}
beside() { echo "$(against "$words" "$here/$1.rec" "$here/$ml.rec"); $(size "$here/$1")"; }
{
  ml=$(best)
  heading "WER %, the change from ML's errors, and states / Gaussians" system "the paper" "as published" "by default"
  row monophones "far behind ML" "$(beside monophones)" ""
  row "untied triphones" "too large to estimate" "$(beside untied)" ""
  row "ML, at its best threshold" "" "$(wer "$words" "$here/$ml.rec"); $(size "$here/$ml")" ""
  row MDL "better than ML, and smaller" "$(beside mdl-published)" "$(beside mdl)"
  row PIC "the best: 39.1% syllable errors" "$(beside pic-published)" "$(beside pic)"
  heading "The default against the best threshold" corpus speakers "ML's WER % at each threshold" "\`pic\`"
  for name in librispeech speechocean762; do
    for share in $SHARES; do
      use $name "$share"
      ml=$(best) swept=
      for threshold in $thresholds; do
        swept+="${swept:+, }$threshold: $(wer "$words" "$here/ml-$threshold.rec" | cut -d' ' -f1)"
      done
      row $name "$share%" "$swept" "$(beside pic)"
    done
  done
} | tee "$work/tables.md"
