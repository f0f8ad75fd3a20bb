# shellcheck shell=bash disable=SC2154
# Stages 2 on of both online.sh recipes. Stage 1 leaves the data directories WORK/train and WORK/test, and the
# recipe sets $dict, $DEV_TURNS, $TURNS, $CLEAN_TURNS and the array $search. The tables go to WORK/*.md.
recogniser=(-H "$work/model" --dict "$dict" --lm "$work/lm.arpa" "${search[@]}" -q)

online() {  # online STREAM NAME OPTION...: the hypotheses go to WORK/STREAM/NAME.rec
  robustam online-adapt "${recogniser[@]}" -S "$work/$1/audio.scp" "${@:3}" -o "$work/$1/$2.rec" >/dev/null
}

table() {  # table STREAM NAME...: each one's WER, and its difference from the first's
  local folder=$work/$1 name
  echo "| $1 | WER % | against $2 (95% interval) |"
  echo "| --- | --- | --- |"
  for name in "${@:2}"; do
    robustam score -I "$folder/words.mlf" "$folder/$name.rec" --against "$folder/$2.rec" |
      sed -n "s/^WER \([0-9.]*\)%.*/| $name | \1 |/p; s/.*: \(.*\) points (95% interval \([^)]*\)).*/\1 (\2) |/p" |
      paste -sd ' '
  done
}

if stage 2 "A clean model, without every fifth training speaker"; then
  awk '{print $2}' "$work/train/utt2spk" | LC_ALL=C sort -u | awk 'NR % 5 == 0' >"$work/dev.speakers"
  robustam prepare "$work/train" --only-speakers "$work/dev.speakers" -o "$work/dev"
  robustam prepare "$work/train" --except-speakers "$work/dev.speakers" -o "$work/fit"
  robustam feats --data "$work/fit"
  robustam make-lm "$work/fit" --dict "$dict" -o "$work/lm.arpa"
  robustam train --data "$work/fit" --dict "$dict" -o "$work/model"
fi
if stage 3 "Streams"; then
  "$python" "$recipes/make_stream.py" "$work/dev" "$work/development" --turns "$DEV_TURNS" --seed 1
  "$python" "$recipes/make_stream.py" "$work/test" "$work/mismatched" --turns "$TURNS" --seed 2
  "$python" "$recipes/make_stream.py" "$work/test" "$work/clean" --turns "$CLEAN_TURNS" --seed 2 --clean
fi
if stage 4 "Adaptation on the mismatched stream"; then
  for method in none auto bias; do online mismatched "$method" --method "$method"; done
  for every in 2 16; do online mismatched "mllr-$every" --method mllr --every "$every"; done
  awk '{print $1, "everyone"}' "$work/mismatched/utt2spk" >"$work/mismatched/everyone"
  for method in bias mllr; do
    robustam decode "${recogniser[@]}" --data "$work/mismatched" --speakers "$work/mismatched/everyone" \
      --adapt "$method" -o "$work/mismatched/batch-$method.rec" >/dev/null
  done
  for method in macros-full macros; do online mismatched "$method" --method "$method"; done
  table mismatched none macros macros-full bias mllr-2 mllr-16 batch-bias batch-mllr auto | tee "$work/mismatched.md"
fi
if stage 5 "Adaptation on the clean stream"; then
  for method in none auto; do online clean "$method" --method "$method"; done
  table clean none auto | tee "$work/clean.md"
fi
if stage 6 "Change detection, with thresholds from the development stream"; then
  for stream in development mismatched; do
    input=(-S "$work/$stream/audio.scp" --json)
    robustam segment --criterion bic -q "${input[@]}" -o "$work/$stream/bic.rttm" >"$work/$stream/bic.json"
    robustam segment --criterion pbc "${recogniser[@]}" "${input[@]}" -o "$work/$stream/pbc.rttm" \
      >"$work/$stream/pbc.json"
  done
  {
    echo "| criterion | threshold | precision | recall | F (95% interval) |"
    echo "| --- | --- | --- | --- | --- |"
    for name in bic pbc; do
      at=$("$python" "$recipes/score_stream.py" threshold "$work/development" "$work/development/$name.json")
      echo "| $name | $at | $("$python" "$recipes/score_stream.py" changes "$work/mismatched" \
        "$work/mismatched/$name.json" "$at") |"
    done
  } | tee "$work/changes.md"
fi
if stage 7 "The mismatched stream as one recording"; then
  folder=$work/mismatched
  robustam online-adapt "${recogniser[@]}" "$folder/stream.wav" -o "$folder/cut.rec" >/dev/null
  "$python" "$recipes/score_stream.py" regroup "$folder" "$folder/cut.rec" "$folder/recording.rec"
  table mismatched auto recording | tee "$work/recording.md"
fi
