#!/usr/bin/env bash
# Training for a target from mixed sources, after Fraga-Silva, Gauvain and Lamel, on PLP features.
#
#   [AN4=FOLDER] [EVERY=N] recipes/speechocean762/interpolate.sh [--stage N] CORPUS WORK
#
# Sources: speechocean762's children, women and men, and AN4, which is looked for beside CORPUS.
# Targets: its test children, its test adults, and AN4's test set. The tables and the plot go to WORK.
# EVERY=2 tests on every second speaker of speechocean762's test set, to save time.
# shellcheck source=recipes/common.sh
source "$(dirname "$0")/../common.sh"
: "${AN4:=$corpus/../an4}" "${EVERY:=1}"
fetch_speechocean762
corpus=$AN4 fetch_an4
here=$(dirname "$0") data=$work/data
search=(--word-penalty -20 --max-active 600)

speakers() { cut -d' ' -f2 "$data/$1/utt2spk" | sort -u; }
having() {  # having SET CONDITION: the speakers whose age and sex meet it
  join <(sort "$corpus/$1/spk2age") <(sort "$corpus/$1/spk2gender") | awk "{ age = \$2; sex = \$3 } $2 { print \$1 }"
}
every() { awk "NR % $1 == 0"; }
part() {  # part NAME FROM < SPEAKERS
  cat >"$data/$1.speakers"
  robustam prepare "$data/$2" --only-speakers "$data/$1.speakers" -o "$data/$1"
}
corpus_of() { [ "$1" = an4 ] && echo an4 || echo so762; }
try() {  # try TARGET NAME MODEL [OPTION...]: decode and score the target's test set
  local own=$work/$1/$2 language
  language=$work/$(corpus_of "$1")
  robustam decode -H "$3" --data "$data/$1-test" --dict "$language.dict" --lm "$language.arpa" \
    "${search[@]}" "${@:4}" -o "$own.rec"
  robustam score --data "$data/$1-test" "$own.rec" --against "$work/$1/pooled.rec" --json >"$own.json"
}
weigh() {  # weigh TARGET NAME MODEL... [OPTION...]: weights from the target's development speakers
  mkdir -p "$work/$1"
  robustam interp-weights "${@:3}" --data "$data/$1-dev" --dict "$work/$(corpus_of "$1").dict" \
    -o "$work/$1/$2.weights" --json >"$work/$1/$2.weights.json"
}

if stage 1 "Features, sources, targets and language models"; then
  robustam prepare "$corpus/train" -o "$data/so762-train"
  robustam prepare "$corpus/test" -o "$data/so762-all"
  for set in train test; do robustam prepare "$AN4/etc/an4_$set.transcription" -o "$data/an4-$set"; done
  for name in so762-{train,all} an4-{train,test}; do robustam feats -C "$here/plp.conf" --data "$data/$name"; done
  having train 'age < 18' | every 6 | part children-dev so762-train
  having train 'age >= 18' | every 6 | part adults-dev so762-train
  speakers an4-train | every 10 | part an4-dev an4-train
  cat "$data"/{children,adults}-dev.speakers >"$data/held-out"
  speakers so762-train | grep -vxFf "$data/held-out" | part so762 so762-train
  having train 'age < 18' | grep -vxFf "$data/held-out" | part children so762
  having train 'age >= 18' | grep -vxFf "$data/held-out" | part adults so762
  having train 'age >= 18 && sex == "f"' | grep -vxFf "$data/held-out" | part women so762
  having train 'age >= 18 && sex == "m"' | grep -vxFf "$data/held-out" | part men so762
  speakers an4-train | grep -vxFf "$data/an4-dev.speakers" | part an4 an4-train
  having test 'age < 18' | every "$EVERY" | part children-test so762-all
  having test 'age >= 18' | every "$EVERY" | part adults-test so762-all
  cat "$data"/{children,adults}-test.speakers | part so762-test so762-all
  # One phone set for both corpora: no stress marks.
  sed -E 's/([A-Z])[012]/\1/g' "$corpus/resource/lexicon.txt" | awk '{ $1 = $1 } 1' | sort -u >"$work/so762.dict"
  sed -E 's/\([0-9]\)//' "$AN4/etc/an4.dic" | awk '{ $1 = $1 } 1' | sort -u >"$work/an4.dict"
  sort -u "$work"/{so762,an4}.dict >"$work/dict"
  for name in so762 an4; do robustam make-lm "$data/$name" --dict "$work/$name.dict" -o "$work/$name.arpa"; done
fi
if stage 2 "Table 4: each way of using the four sources, for each target"; then
  for target in an4 children adults; do
    own=$work/$target
    # Only the last two stages of this depend on the target, so only they are run again.
    robustam train --data "$data/children" --data "$data/women" --data "$data/men" --data "$data/an4" \
      --target "$data/$target-dev" --dict "$work/dict" -o "$work/mixed"
    pooled=$(echo "$work"/mixed/stages/*-pooled) sources=("$work"/mixed/stages/*-source?)
    weigh $target auto "${sources[@]}"
    weigh $target phone "${sources[@]}" --per phone
    weigh $target decoded "${sources[@]}" --lm "$work/$(corpus_of $target).arpa"
    robustam interp-models "${sources[@]}" --weights 1,1,1,1 -o "$own/equal"
    for name in auto phone; do robustam interp-models "${sources[@]}" --weights "$own/$name.weights" -o "$own/$name"; done
    robustam adapt --method map -H "$pooled" --data "$data/$target" --dict "$work/dict" -o "$own/map"
    try $target pooled "$pooled"
    try $target weighted "$work/mixed"
    for name in equal auto phone map; do try $target $name "$own/$name"; done
    try $target speaker "$own/auto" --adapt interpolation
  done
fi
if stage 3 "Table 3: the weight of AN4 against speechocean762, for AN4's test set"; then
  pooled=$(echo "$work"/mixed/stages/*-pooled) own=$work/sweep
  for name in an4 so762; do
    robustam align-stats -H "$pooled" --data "$data/$name" --dict "$work/dict" -o "$own/$name.acc"
  done
  weighted() { robustam update -H "$pooled" "$own"/{an4,so762}.acc --weights "$1" -o "$own/$2"; }
  weighted 1,0 an4
  weighted 0,1 so762
  weigh an4 two-true "$own"/{an4,so762}
  weigh an4 two-decoded "$own"/{an4,so762} --lm "$work/an4.arpa"
  try an4 sweep-0,1 "$own/so762"
  try an4 sweep-1,0 "$own/an4"
  for weights in 0.2,0.8 0.5,0.5 0.8,0.2 "$work/an4/two-true.weights"; do
    weighted "$weights" data
    robustam interp-models "$own"/{an4,so762} --weights "$weights" -o "$own/gmm"
    for method in data gmm; do try an4 "sweep-$method-$(basename "$weights")" "$own/$method"; done
  done
fi
if stage 4 "Unsupervised training, with a tenth of the speakers transcribed"; then
  for name in an4 so762; do
    own=$work/$name-tenth
    speakers $name-train | awk 'NR % 10 == 5' | part $name-seed $name-train
    speakers $name-train | awk 'NR % 10 != 5' | part $name-raw $name-train
    rm "$data/$name-raw/words.mlf"
    robustam make-lm "$data/$name-seed" --dict "$work/$name.dict" -o "$own/lm.arpa"
    trained() {  # trained NAME OPTION...: train, and score against the model of the tenth alone
      robustam train "${@:2}" --dict "$work/$name.dict" -o "$own/model"
      robustam decode -H "$own/model" --data "$data/$name-test" --dict "$work/$name.dict" --lm "$own/lm.arpa" \
        "${search[@]}" -o "$own/$1.rec"
      robustam score --data "$data/$name-test" "$own/$1.rec" --against "$own/seed.rec" --json >"$own/$1.json"
    }
    unsupervised=(--data "$data/$name-seed" --untranscribed "$data/$name-raw" --lm "$own/lm.arpa")
    trained seed --data "$data/$name-seed"
    trained round1 "${unsupervised[@]}" --rounds 1
    if [ $name = an4 ]; then
      trained round2 "${unsupervised[@]}" --rounds 2
      trained dropped "${unsupervised[@]}" --rounds 2 --drop-worst 20
      trained full --data "$data/$name-train"
    fi
  done
fi
"$python" "$here/interpolate_tables.py" "$work" | tee "$work/tables.md"
