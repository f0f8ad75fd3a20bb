#!/usr/bin/env bash
# Training for a target from mixed sources, after Fraga-Silva, Gauvain and Lamel, on PLP features.
#
#   [AN4=FOLDER] [LAST=N] recipes/speechocean762/interpolate.sh [--stage N] CORPUS WORK
#
# Sources: speechocean762's children, women and men, and AN4, which is looked for beside CORPUS.
# Targets: its test children, its test adults, and AN4's test set. The run stops after stage LAST.
# shellcheck source=recipes/common.sh
source "$(dirname "$0")/../common.sh"
: "${AN4:=$corpus/../an4}"
[ -d "$AN4" ] || { echo "$AN4: no such folder. Set AN4 to that corpus's top folder." >&2; exit 1; }
here=$(dirname "$0") data=$work/data

speakers() { cut -d' ' -f2 "$data/$1/utt2spk" | sort -u; }
having() {  # having SET CONDITION: the speakers whose age and sex meet it
  join <(sort "$corpus/$1/spk2age") <(sort "$corpus/$1/spk2gender") | awk "{ age = \$2; sex = \$3 } $2 { print \$1 }"
}
every() { awk "NR % $1 == 0"; }
part() {  # part NAME FROM [OPTION...] < SPEAKERS
  cat >"$data/$1.speakers"
  robustam prepare "$data/$2" --only-speakers "$data/$1.speakers" "${@:3}" -o "$data/$1"
}

if stage 1 "Features, sources, targets and language models"; then
  for set in train test; do
    robustam prepare "$corpus/$set" -o "$data/so762-$set"
    robustam prepare "$AN4/etc/an4_$set.transcription" -o "$data/an4-$set"
    for name in so762 an4; do robustam feats -C "$here/plp.conf" --data "$data/$name-$set"; done
  done
  having train 'age < 18' | every 6 | part children-dev so762-train
  having train 'age >= 18' | every 6 | part adults-dev so762-train
  speakers an4-train | every 10 | part an4-dev an4-train
  cat "$data"/{children,adults}-dev.speakers >"$data/held-out"
  speakers so762-train | grep -vxFf "$data/held-out" | part so762 so762-train
  having train 'age < 18' | grep -vxFf "$data/held-out" | part children so762
  having train 'age >= 18 && sex == "f"' | grep -vxFf "$data/held-out" | part women so762
  having train 'age >= 18 && sex == "m"' | grep -vxFf "$data/held-out" | part men so762
  speakers an4-train | grep -vxFf "$data/an4-dev.speakers" | part an4 an4-train
  having test 'age < 18' | part children-test so762-test
  having test 'age >= 18' | part adults-test so762-test
  # One phone set for both corpora: no stress marks.
  sed -E 's/([A-Z])[012]/\1/g' "$corpus/resource/lexicon.txt" | awk '{ $1 = $1 } 1' | sort -u >"$work/so762.dict"
  sed -E 's/\([0-9]\)//' "$AN4/etc/an4.dic" | awk '{ $1 = $1 } 1' | sort -u >"$work/an4.dict"
  sort -u "$work"/{so762,an4}.dict >"$work/dict"
  for name in so762 an4; do robustam make-lm "$data/$name" --dict "$work/$name.dict" -o "$work/$name.arpa"; done
fi
