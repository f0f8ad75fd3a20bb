#!/usr/bin/env bash
# Every tying criterion, with 10%, 30% and 100% of the training speakers.
#
#   [DICT=...] [LM=...] [QUESTIONS=...] [SPEAKERS=PREFIX] compare_criteria.sh [--stage N] CORPUS WORK
#
# PREFIX.10 and PREFIX.30 list the speakers of the smaller sets; without them, they are spread evenly over age.
# A model that has its row in WORK/criteria is not trained again, so a stopped run resumes.
# The table goes to WORK/criteria.tsv, and the plot, if matplotlib is installed, to WORK/criteria.svg.
# shellcheck source=recipes/common.sh
source "$(dirname "$0")/../common.sh"
# shellcheck source=recipes/speechocean762/inputs.sh
source "$(dirname "$0")/inputs.sh"
: "${SHARES:=10 30 100}" "${THRESHOLDS:=175 350 700 1400}"
test=(--data "$work/data/test")

measure() {  # measure NAME MODEL: a row of the table, kept in $here/NAME.row
  local held_out sizes errors low high
  held_out=$(robustam align-stats -H "$2" "${test[@]}" --dict "$dict" -o "$here/held-out.acc" --json)
  robustam decode -q -H "$2" "${test[@]}" "${search[@]}" -o "$here/$1.rec" >&2
  sizes=$(robustam inspect "$2" --json)
  errors=$(robustam score "${test[@]}" "$here/$1.rec" --json)
  # shellcheck disable=SC2001
  read -r low high < <(sed 's/.*"interval": \[\([^,]*\), \([^]]*\)\].*/\1 \2/' <<<"$errors")
  printf '%s\t%s\t%d\t%d\t%.3f\t%.1f\t%.1f\t%.1f\n' "$share" "$1" "$(figure states <<<"$sizes")" \
    "$(figure gaussians <<<"$sizes")" "$(figure loglike_per_frame <<<"$held_out")" "$(figure wer <<<"$errors")" \
    "$low" "$high" | tee "$here/$1.row"
}

tied() {  # tied NAME OPTION...: one output folder serves all, so the monophones are trained once
  [ ! -s "$here/$1.row" ] || return 0
  robustam train -q "${train[@]}" "${questions[@]}" "${@:2}" -o "$here/model" >&2
  measure "$1" "$here/model"
}

if stage 1 "Data, features and language model"; then
  prepare_inputs
fi
if stage 2 "Training and recognition"; then
  for share in $SHARES; do
    here=$work/criteria/$share
    train=(--data "$here/data" --dict "$dict")
    mkdir -p "$here"
    if [ -n "${SPEAKERS:-}" ] && [ "$share" -lt 100 ]; then
      cp "$SPEAKERS.$share" "$here/speakers"
    else
      sort -k2,2n -k1,1 "$corpus/train/spk2age" |
        awk -v share="$share" '(NR - 1) * share % 100 < share { print $1 }' >"$here/speakers"
    fi
    robustam prepare "$work/data/train" --only-speakers "$here/speakers" -o "$here/data" >&2

    for criterion in pic mdl aic cv; do tied "$criterion" --criterion "$criterion"; done
    for threshold in $THRESHOLDS; do tied "ml-$threshold" --criterion ml --threshold "$threshold"; done

    [ ! -s "$here/untied.row" ] || continue
    # Without trees: monophones with mixtures, and a Gaussian for each triphone state that was seen often enough.
    silence=$here/model/stages/03-silence
    robustam mix-up -q --criterion mdl -H "$silence" "${train[@]}" -o "$here/monophones" >&2
    measure monophones "$here/monophones"
    robustam clone -H "$silence" --dict "$dict" -o "$here/untied" >&2
    robustam reestimate -q -H "$here/untied" "${train[@]}" --passes 3 -o "$here/untied" >&2
    measure untied "$here/untied"
  done
fi

{
  printf 'speakers\tmodel\tstates\tgaussians\theld_out\twer\tlow\thigh\n'
  sort -k1,1n -k3,3n "$work"/criteria/*/*.row
} | tee "$work/criteria.tsv"
"$python" "$(dirname "$0")/plot_criteria.py" "$work/criteria.tsv" "$work/criteria.svg" ||
  echo "No plot: install robustam with the plot extra." >&2
