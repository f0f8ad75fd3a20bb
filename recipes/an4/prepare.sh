#!/usr/bin/env bash
# AN4, ready for training. ../corpus.sh lists what this leaves in WORK.
#
#   [AN4_URL=URL] [CONFIG=FILE] [ORDER=2] recipes/an4/prepare.sh [--stage N] CORPUS WORK
#
# AN4 (Carnegie Mellon University; terms in its LICENSE) is at https://github.com/cmusphinx/an4, with its dictionary.
# CORPUS is its top folder, and is downloaded if it is absent.
# shellcheck source=recipes/common.sh
source "$(dirname "$0")/../common.sh"

if stage 1 "The corpus"; then
  fetch_an4
fi
if stage 2 "Data, features and language models"; then
  for set in train test; do robustam prepare "$corpus/etc/an4_$set.transcription" -o "$work/data/$set"; done
  sed -E 's/\([0-9]+\)//' "$corpus/etc/an4.dic" | awk '{ $1 = $1 } 1' >"$work/dict"
  awk '{ print $2, substr($2, 1, 1) }' "$work"/data/{train,test}/utt2spk | sort -u >"$work/spk2gender"
  features_and_language_models
fi
