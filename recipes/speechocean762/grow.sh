#!/usr/bin/env bash
# Topology growth over four clusters of speakers, beside batch training and what a user without the old data
# would otherwise do: Table 1 of Ting and Chien.
#
#   [DICT=...] [LM=...] [GAUSSIANS=4] [EVERY=10] [WHOLE=...] recipes/speechocean762/grow.sh [--stage N] CORPUS WORK
#
# Every model is scored on one test utterance in EVERY, and those in WHOLE on all. The tables go to WORK/*.tsv.
# shellcheck source=recipes/common.sh
source "$(dirname "$0")/../common.sh"
# shellcheck source=recipes/speechocean762/inputs.sh
source "$(dirname "$0")/inputs.sh"
: "${GAUSSIANS:=4}" "${EVERY:=10}" "${WHOLE:=batch/1 fa/4 batch/4 reestimated/4 map/4 doubled/4 kld/4}"
systems=(fa batch reestimated map doubled kld always-split)

on() {  # on DATA COMMAND OPTION...
  robustam "${@:2}" --data "$1" --dict "$dict" -q
}

speakers() {  # speakers NAME < LIST: WORK/data/NAME, of these training speakers
  cat >"$work/data/$1.speakers"
  robustam prepare "$work/data/train" --only-speakers "$work/data/$1.speakers" -o "$work/data/$1"
}

resized() {  # resized MODEL SIZE DATA OUTPUT
  robustam mix-up -H "$1" --to "$2" -o "$4.split"
  on "$3" reestimate -H "$4.split" --passes 4 -o "$4"
}

model() {  # model SYSTEM EPOCH: all but the doubled system start from one model
  if [ "$2" = 1 ] && [ "$1" != doubled ]; then echo "$work/batch/1"; else echo "$work/$1/$2"; fi
}

recognise() {  # recognise MODEL SCRIPT HYPOTHESES
  robustam decode -H "$1" --data "$work/data/test" -S "$2" "${search[@]}" --max-active 400 -o "$3" -q
}

scored() {  # scored HYPOTHESES DATA: WER, and its 95% interval
  robustam score --data "$2" "$1" -q | sed -n 's/^WER \(.*\)% (95% interval \(.*\))/\1\t\2/p'
}

if stage 1 "Data, features and language model"; then
  prepare_inputs
fi
if stage 2 "Four clusters of speakers"; then
  on "$work/data/train" init -o "$work/flat"
  on "$work/data/train" reestimate -H "$work/flat" --passes 6 -o "$work/mono"
  rm -rf "$work/clusters"
  on "$work/data/train" cluster-speakers -H "$work/mono" -k 4 --assign "$work/data/test" -o "$work/clusters"
fi
if stage 3 "Epoch 1: the first cluster, at the base size and at twice that"; then
  on "$work/clusters/1" train --max-gaussians "$GAUSSIANS" -o "$work/tied"
  resized "$work/tied" "$GAUSSIANS" "$work/clusters/1" "$work/batch/1"
  resized "$work/batch/1" $((2 * GAUSSIANS)) "$work/clusters/1" "$work/doubled/1"
fi
if stage 4 "Epochs 2 to 4"; then
  for epoch in 2 3 4; do
    for cluster in $(seq "$epoch"); do cut -d' ' -f2 "$work/clusters/$cluster/utt2spk"; done | sort -u |
      speakers "upto$epoch"
    for system in "${systems[@]}"; do
      data=$work/clusters/$epoch
      case $system in
        batch | doubled) call=(reestimate --passes 4) data=$work/data/upto$epoch ;;
        reestimated) call=(reestimate --passes 4) ;;
        map) call=(adapt --method map) ;;
        always-split) call=(fa-grow --always-split) ;;
        *) call=(fa-grow --measure "$system") ;;
      esac
      mkdir -p "$work/$system"
      on "$data" "${call[@]}" -H "$(model "$system" $((epoch - 1)))" -o "$work/$system/$epoch" \
        >"$work/$system/$epoch.log"
    done
  done
fi
if stage 5 "New adults, and children, after adults"; then
  awk '$2 >= 18 && ++n % 2 { print $1 }' "$corpus/train/spk2age" | speakers adults
  awk '$2 >= 18 && !(++n % 2) { print $1 }' "$corpus/train/spk2age" | speakers new-adults
  awk '$2 <= 10 { print $1 }' "$corpus/train/spk2age" | speakers children
  on "$work/data/adults" train --max-gaussians "$GAUSSIANS" -o "$work/adults"
  for measure in fa kld kld-min kld-variational; do
    for batch in new-adults children; do
      report=$(on "$work/data/$batch" fa-grow -H "$work/adults" --measure $measure -o "$work/probe" --json)
      printf '%s\t%s\t%s of %s\n' $measure $batch "$(figure states_added <<<"$report")" \
        "$(figure states_tested <<<"$report")"
    done
  done >"$work/splits.tsv"
fi
if stage 6 "Recognition of the whole test set"; then
  for name in $WHOLE; do
    recognise "$work/$name" "$work/data/test/feats.scp" "$work/$name.whole.rec"
  done
fi
if stage 7 "Recognition of a part of it, after every epoch"; then
  awk -v every="$EVERY" 'NR % every == 0' "$work/data/test/feats.scp" >"$work/part.scp"
  for system in "${systems[@]}"; do
    for epoch in 1 2 3 4; do
      [ "$(model "$system" $epoch)" != "$work/$system/$epoch" ] ||
        recognise "$work/$system/$epoch" "$work/part.scp" "$work/$system/$epoch.part.rec"
    done
  done
fi

for system in "${systems[@]}"; do
  for epoch in 1 2 3 4; do
    folder=$(model "$system" $epoch)
    size=$(robustam inspect "$folder" --json)
    printf '%s\t' "$system" $epoch "$(figure states <<<"$size")" "$(figure gaussians <<<"$size")"
    scored "$folder.part.rec" "$work/data/test"
  done
done >"$work/table1.tsv"
for hypotheses in "$work"/*/*.whole.rec; do
  # The entries of the test speakers who are nearest to the first cluster.
  awk 'NR == FNR { wanted[$1]; next }
       /^"/ { name = $0; gsub(/^"(.*\/)?|\.rec"$/, "", name); keep = name in wanted }
       FNR == 1 || keep' "$work/clusters/assigned/1/utt2spk" "$hypotheses" >"$work/like1.rec"
  name=${hypotheses#"$work/"}
  printf '%s\t%s\t' "${name%.whole.rec}" "$(scored "$hypotheses" "$work/data/test")"
  scored "$work/like1.rec" "$work/clusters/assigned/1"
done >"$work/whole.tsv"
printf '\nmeasure\tnew speakers\tstates split\n' | cat - "$work/splits.tsv"
printf '\nsystem\tepoch\tstates\tgaussians\tWER\tinterval\n' | cat - "$work/table1.tsv"
printf '\nmodel\tWER\tinterval\tlike cluster 1\tinterval\n' | cat - "$work/whole.tsv"
