# shellcheck shell=bash
# Sourced by this corpus's recipes, after common.sh. Each of DICT, LM and QUESTIONS may name a file; without
# them, the corpus's own lexicon, a bigram of its training text and derived questions serve. MAX_ACTIVE narrows the search.
# shellcheck disable=SC2034,SC2154
dict=${DICT:-$work/dict}
lm=${LM:-$work/bigram.arpa}
questions=()
[ -z "${QUESTIONS:-}" ] || questions=(--questions "$QUESTIONS")
search=(--dict "$dict" --lm "$lm" --lm-scale 15 --word-penalty -20)
[ -z "${MAX_ACTIVE:-}" ] || search+=(--max-active "$MAX_ACTIVE")

prepare_inputs() {
  fetch_speechocean762
  for set in train test; do
    robustam prepare "$corpus/$set" -o "$work/data/$set"
    robustam feats --data "$work/data/$set" "${engine[@]}"
  done
  # There is too little data to model stress.
  [ -n "${DICT:-}" ] || sed 's/\([A-Z]\)[012]\b/\1/g' "$corpus/resource/lexicon.txt" | uniq >"$dict"
  [ -n "${LM:-}" ] || robustam make-lm "$work/data/train" --dict "$dict" -o "$lm"
}
