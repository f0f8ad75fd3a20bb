#!/usr/bin/env bash
# Watanabe and Nakamura, Tables 2 and 3: a model of clean speech with no mean normalisation follows a mismatch that
# lasts. ../paper.sh explains the call, and ../make_stream.py the streams.
#
#   [SEEDS="1 2 3"] [OTHER_SEEDS=1] [TURNS=16] recipes/papers/watanabe-nakamura.sh [--stage N] CORPORA WORK
#
# The paper has three broadcasts. Here AN4's test set is heard once for each seed, in another room, channel and noise.
# LibriSpeech adds a large vocabulary, on one stream of TURNS turns. The last table adds five other kinds of
# stream, with OTHER_SEEDS.
FEATURES=unnormalised
# shellcheck source=recipes/paper.sh
source "$(dirname "$0")/../paper.sh"
read -ra seeds <<<"${SEEDS:-1 2 3}"
kinds=(clean channel noise lasting alternating changing)
defaults=(auto macros macros-full bias mllr)
small=$shared/an4-$FEATURES
an4=(-H "$small/model" --dict "$small/dict" --lm "$small/lm.arpa")

seeds_of() { if [ "$1" = lasting ]; then echo "${seeds[@]}"; else echo "${OTHER_SEEDS:-1}"; fi; }

online() {  # online KIND NAME OPTION...: on that kind's stream of each seed
  local seed
  for seed in $(seeds_of "$1"); do
    spawn quietly online-adapt "${an4[@]}" -S "$work/$1/$seed/audio.scp" "${@:3}" -o "$work/$1/$seed/$2.rec"
  done
}

if stage 1 "Data, and models of clean speech"; then
  export CONFIG=$recipes/unnormalised.conf
  prepare an4 librispeech
  quietly train --data "$small/data/train" --dict "$small/dict" -o "$small/model"
  every 2 <"$libri/data/train/feats.scp" >"$work/half.scp"
  quietly train --data "$libri/data/train" -S "$work/half.scp" --dict "$libri/dict" -o "$libri/model"
fi
if stage 2 "Streams"; then
  for kind in "${kinds[@]}"; do
    for seed in $(seeds_of "$kind"); do
      spawn "$python" "$recipes/make_stream.py" "$small/data/test" "$work/$kind/$seed" --kind "$kind" --seed "$seed" >&2
    done
  done
  spawn "$python" "$recipes/make_stream.py" "$libri/data/test" "$work/large/1" --kind lasting --turns "${TURNS:-16}" >&2
  finish
fi
if stage 3 "Every default on every kind of stream"; then
  for kind in "${kinds[@]}"; do
    for method in none "${defaults[@]}"; do online "$kind" "$method" --method "$method"; done
  done
  online lasting mllr-2 --method mllr --every 2
  finish
fi
if stage 4 "The paper's methods as published, on line and off line"; then
  for method in macros macros-full bias mllr; do online lasting "$method-published" --method "$method" --as-published; done
  online lasting mllr-2-published --method mllr --every 2 --as-published
  for seed in "${seeds[@]}"; do
    own=$work/lasting/$seed
    awk '{ print $1, "everyone" }' "$own/utt2spk" >"$own/everyone"
    for method in bias mllr; do
      quietly decode "${an4[@]}" --data "$own" --speakers "$own/everyone" --adapt $method -o "$own/off-line-$method.rec"
    done
  done
  large=(-H "$libri/model" "${libri_search[@]}" -S "$work/large/1/audio.scp")
  for method in auto macros none; do spawn quietly online-adapt "${large[@]}" --method $method -o "$work/large/1/$method.rec"; done
  spawn quietly online-adapt "${large[@]}" --as-published -o "$work/large/1/macros-published.rec"
  finish
fi
if stage 5 "Changes, in the streams where each turn has its own conditions"; then
  for seed in $(seeds_of changing); do
    own=$work/changing/$seed
    for criterion in bic pbc; do
      call=(segment -q --criterion "$criterion" -S "$own/audio.scp" --json)
      [ $criterion = bic ] || call+=("${an4[@]}")
      spawn robustam "${call[@]}" -o "$own/$criterion.lab" >"$own/$criterion.json"
      spawn robustam "${call[@]}" --as-published -o "$own/$criterion-published.lab" >"$own/$criterion-published.json"
    done
  done
  finish
fi

cell() {  # cell KIND NAME: over all the seeds
  local file
  for file in words.mlf none.rec "$2.rec"; do joined "$work/$1"/*/"$file" >"$work/$1.$file"; done
  if [ "$2" = none ]; then wer "$work/$1".{words.mlf,none.rec}; else against "$work/$1".{words.mlf,"$2".rec,none.rec}; fi
}
found() { "$python" "$recipes/score_stream.py" found "$1.json" "$work"/changing/*/; }
{
  heading "Table 2, on AN4: WER %, and the change from no adaptation" method "the paper" "as published" "by default"
  row "no adaptation" 26.1 "$(cell lasting none)" ""
  row "on-line MACROS (Eq. 9)" "14.9, −43%" "$(cell lasting macros-published)" "$(cell lasting macros)"
  row "on-line bias" "15.2, −42%" "$(cell lasting bias-published)" "$(cell lasting bias)"
  row "on-line MLLR, 2 utterances" "17.4, −33%" "$(cell lasting mllr-2-published)" "$(cell lasting mllr-2)"
  row "on-line MLLR, 16 utterances" "15.5, −41%" "$(cell lasting mllr-published)" "$(cell lasting mllr)"
  row "off-line bias" "19.2, −26%" "" "$(cell lasting off-line-bias)"
  row "off-line MLLR" "18.5, −29%" "" "$(cell lasting off-line-mllr)"
  row "full MACROS (Eq. 5)" "" "$(cell lasting macros-full-published)" "$(cell lasting macros-full)"
  row "\`auto\`" "" "" "$(cell lasting auto)"
  heading "The same on LibriSpeech" "no adaptation" "MACROS, as published" "MACROS, by default" "\`auto\`"
  row "$(cell large none)" "$(cell large macros-published)" "$(cell large macros)" "$(cell large auto)"
  heading "Table 3: precision, recall and F of the changes" criterion "the paper" "as published" "by default"
  row BIC "0.55, 0.91, 0.68" "$(found bic-published)" "$(found bic)"
  row PBC "0.57, 0.91, 0.70" "$(found pbc-published)" "$(found pbc)"
  heading "Every default, on AN4" stream none "${defaults[@]}"
  for kind in "${kinds[@]}"; do
    cells=()
    for method in none "${defaults[@]}"; do cells+=("$(cell "$kind" "$method")"); done
    row "$kind" "${cells[@]}"
  done
} | tee "$work/tables.md"
