#!/usr/bin/env bash
# Trains on each of some pretrained encoders, and decodes with and without adaptation.
#
#   [ENCODERS=...] [SPEAKERS=FILE] [EVERY=N] [DICT=...] [LM=...] recipes/speechocean762/encoders.sh [--stage N] CORPUS WORK
#
# SPEAKERS lists the training speakers to use, and EVERY takes only each Nth test utterance.
# shellcheck source=recipes/common.sh
source "$(dirname "$0")/../common.sh"
# shellcheck source=recipes/speechocean762/inputs.sh
source "$(dirname "$0")/inputs.sh"

if stage 1 "Data and language model"; then
  prepare_inputs
  robustam prepare "$work/data/train" ${SPEAKERS:+--only-speakers "$SPEAKERS"} -o "$work/data/chosen"
  awk -v every="${EVERY:-1}" '(NR - 1) % every == 0' "$work/data/test/audio.scp" >"$work/test.scp"
fi
for encoder in ${ENCODERS:-openai/whisper-base}; do
  model=$work/${encoder##*/}
  if stage 2 "$encoder"; then
    robustam train --data "$work/data/chosen" --dict "$dict" --encoder "$encoder" -o "$model"
  fi
  for adapt in "" auto; do
    robustam decode -H "$model" --data "$work/data/test" -S "$work/test.scp" --dict "$dict" --lm "$lm" \
      ${adapt:+--adapt "$adapt"} -o "$model$adapt.rec"
    robustam score --data "$work/data/test" "$model$adapt.rec"
  done
done
