#!/usr/bin/env bash
# speechocean762, stage by stage: what `robustam train` does in one command.
#
#   [DICT=...] [LM=...] [QUESTIONS=...] recipes/speechocean762/run.sh [--stage N] [--engine slurm --shards N] CORPUS WORK
#
# The model goes to WORK/model, and the hypotheses to WORK/test.rec.
takes_engine=yes
# shellcheck source=recipes/common.sh
source "$(dirname "$0")/../common.sh"
# shellcheck source=recipes/speechocean762/inputs.sh
source "$(dirname "$0")/inputs.sh"
train=(--data "$work/data/train" --dict "$dict")

if stage 1 "Data, features and language model"; then
  prepare_inputs
fi
if stage 2 "Monophones"; then
  robustam init "${train[@]}" "${engine[@]}" -o "$work/flat"
  robustam reestimate -H "$work/flat" "${train[@]}" --passes 7 "${engine[@]}" -o "$work/mono"
fi
if stage 3 "Untied triphones"; then
  robustam clone -H "$work/mono" "${train[@]}" -o "$work/untied"
  robustam run --shards 2 "${engine[@]}" --logs "$work/untied.jobs" --creates "$work/untied.{i}.acc" -- \
    robustam align-stats -H "$work/untied" "${train[@]}" --shard '{shard}' -o "$work/untied.{i}.acc"
  robustam sum-stats -H "$work/untied" "$work"/untied.*.acc -o "$work/untied.acc"
  rm "$work"/untied.*.acc
fi
if stage 4 "Tied states"; then
  robustam tree-split --criterion pic -H "$work/untied" --stats "$work/untied.acc" "${questions[@]}" \
    --dict "$dict" -o "$work/tied0"
  robustam reestimate -H "$work/tied0" "${train[@]}" --passes 2 "${engine[@]}" -o "$work/tied"
fi
if stage 5 "Mixtures"; then
  robustam mix-up --criterion pic -H "$work/tied" "${train[@]}" "${engine[@]}" -o "$work/model"
fi
if stage 6 "Recognition"; then
  robustam decode -H "$work/model" --data "$work/data/test" "${search[@]}" "${engine[@]}" -o "$work/test.rec"
fi
robustam score --data "$work/data/test" "$work/test.rec"
