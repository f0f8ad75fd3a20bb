#!/usr/bin/env bash
# speechocean762, ready for training. ../corpus.sh lists what this leaves in WORK.
#
#   [OPENSLR=URL] [CONFIG=FILE] [ORDER=2] recipes/speechocean762/prepare.sh [--stage N] CORPUS WORK
#
# speechocean762 (Zhang et al., Interspeech 2021; free for any use) is resource 101 of OpenSLR, with its dictionary.
# CORPUS is its top folder, and is downloaded if it is absent.
# shellcheck source=recipes/common.sh
source "$(dirname "$0")/../common.sh"

if stage 1 "The corpus"; then
  fetch_speechocean762
fi
if stage 2 "Data, features and language models"; then
  for set in train test; do robustam prepare "$corpus/$set" -o "$work/data/$set"; done
  sed -E 's/([A-Z])[012]/\1/g' "$corpus/resource/lexicon.txt" | awk '{ $1 = $1 } !seen[$0]++' >"$work/dict"  # no stress
  cat "$corpus"/{train,test}/spk2gender >"$work/spk2gender"
  features_and_language_models
fi
