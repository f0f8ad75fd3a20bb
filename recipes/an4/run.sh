#!/usr/bin/env bash
# AN4, from audio to word error rate, with states and Gaussians chosen by MDL.
#
#   [LM=bigram.arpa] recipes/an4/run.sh [--stage N] [--engine slurm --shards N] CORPUS WORK
#
# CORPUS is downloaded if it is absent. Its own language model makes all words equally likely.
# The hypotheses go to WORK/test.rec.
takes_engine=yes
# shellcheck source=recipes/common.sh
source "$(dirname "$0")/../common.sh"
dict=$corpus/etc/an4.dic
: "${LM:=$corpus/etc/an4.lm}"

if stage 1 "Data"; then
  fetch_an4
  for set in train test; do
    robustam prepare "$corpus/etc/an4_$set.transcription" -o "$work/$set"
  done
fi
if stage 2 "Features and training"; then
  robustam train --data "$work/train" --dict "$dict" --criterion mdl "${engine[@]}" -o "$work/model"
fi
if stage 3 "Recognition"; then
  robustam decode -H "$work/model" --data "$work/test" --dict "$dict" --lm "$LM" "${engine[@]}" \
    -o "$work/test.rec"
fi
robustam score --data "$work/test" "$work/test.rec"
