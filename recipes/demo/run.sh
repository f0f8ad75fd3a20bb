#!/usr/bin/env bash
# Train on the synthetic samples, and recognise three voices that training never heard.
#
#   recipes/demo/run.sh [--stage N] data_samples WORK
# shellcheck source=recipes/common.sh
source "$(dirname "$0")/../common.sh"

if stage 1 "Data"; then
  robustam prepare "$corpus/train" -o "$work/train"
  robustam prepare "$corpus/test" -o "$work/test"
fi
if stage 2 "Acoustic model"; then
  robustam train -q --data "$work/train" --dict "$corpus/dict" -o "$work/model"
fi
if stage 3 "Language model"; then
  robustam make-lm "$work/train" --dict "$corpus/dict" -o "$work/lm.arpa"
fi
if stage 4 "Recognition"; then
  robustam decode -H "$work/model" --data "$work/test" --dict "$corpus/dict" --lm "$work/lm.arpa" \
    -o "$work/test.rec"
fi
robustam score --data "$work/test" "$work/test.rec"
