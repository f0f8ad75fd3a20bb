#!/usr/bin/env bash
# Ting and Chien, Table 1: a model grows over four clusters of speakers, male and female by turns, beside batch training
# on all the clusters so far. ../paper.sh explains the call.
#
#   [GAUSSIANS=4] [EVERY=10] [SETS="an4 librispeech"] recipes/papers/ting-chien.sh [--stage N] CORPORA WORK
#
# Every system starts from the first cluster's trees, with GAUSSIANS a state: the paper has 8, for three times LibriSpeech's
# five hours. AN4's 74 training speakers are near the paper's 84, and each third of them is tested on a model of the
# rest. LibriSpeech has only 28. Its last epoch is tested on one utterance of test-clean in EVERY.
# shellcheck source=recipes/paper.sh
source "$(dirname "$0")/../paper.sh"
: "${GAUSSIANS:=4}" "${EVERY:=10}" "${SETS:=an4 librispeech}"
systems=(batch doubled kld-published fa-published fa)

on() { quietly "${@:2}" --data "$1" --dict "$own/dict"; }  # on DATA COMMAND OPTION...

tied() { on "$1" train --criterion ml --max-gaussians 1 "${@:2}"; }  # tied DATA OPTION...

doubled() {  # doubled MODEL SIZE DATA OUTPUT: until it has SIZE Gaussians a state, with four passes of ML training each time
  local size=1 model=$1
  while [ "$size" -lt "$2" ]; do
    size=$((2 * size < $2 ? 2 * size : $2))
    quietly mix-up -H "$model" --to "$size" -o "$here/split"
    on "$3" reestimate -H "$here/split" --passes 4 -o "$4"
    model=$4
  done
}

first_epoch() {
  on "$here/train" init -o "$here/flat"
  every "$sample" <"$here/train/feats.scp" >"$here/some.scp"
  on "$here/train" reestimate -H "$here/flat" -S "$here/some.scp" --passes 8 -o "$here/monophones"
  rm -rf "$here/clusters"
  on "$here/train" cluster-speakers -H "$here/monophones" -k 4 --spk2gender "$own/spk2gender" --as-published -o "$here/clusters"
  tied "$here/clusters/1" --threshold "$threshold" -o "$here/tied"
  doubled "$here/tied" "$GAUSSIANS" "$here/clusters/1" "$here/batch/1"
  quietly mix-up -H "$here/batch/1" --to $((2 * GAUSSIANS)) -o "$here/split"
  on "$here/clusters/1" reestimate -H "$here/split" --passes 4 -o "$here/doubled/1"
  for system in kld-published fa-published fa; do keep "$here/batch/1" "$here/$system/1"; done
}

later_epochs() {
  for epoch in 2 3 4; do
    for cluster in $(seq "$epoch"); do cut -d' ' -f2 "$here/clusters/$cluster/utt2spk"; done | sort -u >"$here/speakers"
    quietly prepare "$here/train" --only-speakers "$here/speakers" -o "$here/so-far"
    for system in "${systems[@]}"; do
      data=$here/clusters/$epoch
      case $system in
        batch | doubled) call=(reestimate --passes 4) data=$here/so-far ;;
        *-published) call=(fa-grow --measure "${system%-*}" --as-published) ;;
        *) call=(fa-grow) ;;
      esac
      on "$data" "${call[@]}" -H "$here/$system/$((epoch - 1))" -o "$here/$system/$epoch"
    done
  done
}

matched() {  # Batch training from the start, with trees of its own, and as many leaves and Gaussians as the grown model.
  leaves=$(robustam inspect "$here/fa/4/growth" --json | figure leaves)
  gaussians=$(robustam inspect "$here/fa/4" --json | figure gaussians)
  tied "$here/train" --threshold 0 --max-states "$leaves" -o "$here/retied"
  doubled "$here/retied" $(((gaussians + leaves / 2) / leaves)) "$here/train" "$here/matched/4"
}

experiment() {  # experiment EPOCH OPTION...: trains on $here/train, and decodes the models from that epoch on
  first_epoch
  later_epochs
  matched
  for model in "$here"/*/[1-4]; do
    [ "${model##*/}" -ge "$1" ] || continue
    [[ $model != */clusters/? && $model != */@(fa|*-published)/1 ]] || continue
    quietly decode -H "$model" -S "$here/test.scp" "${@:2}" -o "$model.rec"
  done
}

if stage 1 "Data"; then
  # shellcheck disable=SC2086
  prepare $SETS
fi
if [[ $SETS = *an4* ]] && stage 2 "AN4, in three folds"; then
  own=$shared/an4 threshold=350 sample=1
  for fold in 0 1 2; do
    here=$work/an4/$fold
    mkdir -p "$here"
    cut -d' ' -f2 "$own/data/train/utt2spk" | LC_ALL=C sort -u | awk -v fold=$fold 'NR % 3 == fold' >"$here/held-out"
    quietly prepare "$own/data/train" --except-speakers "$here/held-out" -o "$here/train"
    quietly prepare "$own/data/train" --only-speakers "$here/held-out" -o "$here/test"
    quietly make-lm "$here/train" --order 2 --dict "$own/dict" -o "$here/lm.arpa"
    cp "$here/test/feats.scp" "$here/test.scp"
    experiment 1 --dict "$own/dict" --lm "$here/lm.arpa"
  done
fi
if [[ $SETS = *librispeech* ]] && stage 3 "LibriSpeech"; then
  own=$libri here=$work/librispeech/0 threshold=700 sample=6
  quietly prepare "$own/data/train" -o "$here/train"
  every "$EVERY" <"$own/data/test/feats.scp" >"$here/test.scp"
  experiment 4 "${libri_search[@]}"
fi

folds() { joined "$work/$set"/?/"$1.rec" >"$work/$set/${1/\//-}.rec" && echo "$work/$set/${1/\//-}.rec"; }  # folds SYSTEM/EPOCH

line() {  # line TITLE SYSTEM PAPER
  local epoch cells=()
  for epoch in $earlier; do
    if [ -e "$work/$set/0/$2/$epoch.rec" ]; then cells+=("$(wer "$words" "$(folds "$2/$epoch")")"); else cells+=(""); fi
  done
  if [ "$2" = batch ]; then
    cells+=("$(wer "$words" "$(folds batch/4)")")
  else
    cells+=("$(against "$words" "$(folds "$2/4")" "$(folds batch/4)")")
  fi
  row "$1" "$3" "${cells[@]}" "$(size "$work/$set/0/$2/4")"
}
for set in $SETS; do
  words=$shared/an4/data/train/words.mlf earlier="1 2 3"
  [ "$set" = an4 ] || words=$libri/data/test/words.mlf earlier=
  # shellcheck disable=SC2086
  heading "$set: WER % after each epoch, and the change from batch training" system "the paper" $earlier 4 "states / Gaussians"
  line "batch, at the starting size" batch 6.67
  line "batch, doubled" doubled "6.59, −1.2%"
  line "KL growth, as published" kld-published "6.39, −4.2%"
  line "FA growth, as published" fa-published "5.96, −10.6%"
  line "FA growth, by default" fa ""
  line "batch, at that final size" matched ""
  printf '\nGrowth by default against batch training at its final size: %s\n' \
    "$(against "$words" "$(folds fa/4)" "$(folds matched/4)")"
done | tee "$work/tables.md"
