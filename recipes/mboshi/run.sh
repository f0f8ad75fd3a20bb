#!/usr/bin/env bash
# Mboshi, with letters as phones: MFCCs against a pretrained encoder, from half an hour of speech.
#
#   [ENCODER=...] recipes/mboshi/run.sh [--stage N] CORPUS WORK
#
# CORPUS is https://github.com/besacier/mboshi-french-parallel-corpus, and is downloaded if it is absent. Every ninth
# training utterance is trained on, and the corpus's `dev` set is the test. The vocabulary is closed, and the bigram has
# seen only training text. Both models have their scale and penalty tuned on other training utterances.
# shellcheck source=recipes/common.sh
source "$(dirname "$0")/../common.sh"
: "${MBOSHI_URL:=https://github.com/besacier/mboshi-french-parallel-corpus/archive/HEAD.tar.gz}"
[ -d "$corpus/train" ] || [ -d "$corpus/full_corpus_newsplit" ] || download "$MBOSHI_URL" "$corpus"
[ -d "$corpus/train" ] || corpus=$corpus/full_corpus_newsplit
export LC_ALL=C.UTF-8

table() {  # table SET: the path, text and speaker of each utterance
  local audio name
  for audio in "$(cd "$corpus" && pwd)/$1"/*.wav; do
    name=${audio##*/}
    printf '%s\t%s\t%s\n' "$audio" "$(<"${audio%.wav}.mb.cleaned")" "${name%%_*}"
  done
}
prepare() {  # prepare NAME < TABLE
  { printf 'path\ttext\tspeaker\n' && cat; } >"$work/$1.tsv"
  robustam prepare "$work/$1.tsv" --keep-punctuation -o "$work/data/$1"
}
search=(--dict "$work/dict" --lm "$work/bigram.arpa")

if stage 1 "Data, dictionary and language model"; then
  table train >"$work/all"
  awk 'NR % 9 == 1' "$work/all" | prepare train
  awk 'NR % 45 == 5' "$work/all" | prepare held-out
  table dev | prepare test
  cat "$corpus"/{train,dev}/*.mb.cleaned | tr -s ' ' '\n' | grep . | sort -u >"$work/words"
  sed 's/./ &/g' "$work/words" | paste -d '' "$work/words" - >"$work/dict"
  awk 'NR % 45 != 5' "$work/all" | cut -f 2 >"$work/text"
  robustam make-lm "$work/text" --dict "$work/dict" -o "$work/bigram.arpa"
fi
if stage 2 "MFCCs"; then
  robustam train --data "$work/data/train" --dict "$work/dict" -o "$work/mfcc"
  robustam tune -H "$work/mfcc" --data "$work/data/held-out" "${search[@]}"
fi
if stage 3 "The encoder"; then
  robustam train --data "$work/data/train" --dict "$work/dict" --encoder "${ENCODER:-openai/whisper-base}" -o "$work/encoder"
  robustam tune -H "$work/encoder" --data "$work/data/held-out" "${search[@]}"
fi
for model in mfcc encoder; do
  for adapt in "" auto; do
    robustam decode -H "$work/$model" --data "$work/data/test" "${search[@]}" ${adapt:+--adapt "$adapt"} -o "$work/$model$adapt.rec"
    robustam score --data "$work/data/test" "$work/$model$adapt.rec"
  done
done
