# shellcheck shell=bash disable=SC2154
# Sourced after common.sh, by recipes that print tables in Markdown. Every interval is at 95%.

row() { printf '| %s ' "$@"; echo '|'; }

heading() {  # heading TITLE COLUMN...
  printf '\n%s\n\n' "$1"
  row "${@:2}"
  printf '| --- %.0s' "${@:2}"
  echo '|'
}

wer() {  # wer REFERENCES HYPOTHESES: the word error rate in per cent, and its interval
  robustam score -q -I "$1" "$2" | awk '/^WER/ { printf "%.1f (%.1f–%.1f)", $2, $5, $7; found = 1 } END { exit !found }'
}

against() {  # against REFERENCES HYPOTHESES OTHERS: the rate, and the errors as a relative change from the others'
  robustam score -q -I "$1" "$2" --against "$3" | awk '
    /^WER/ { rate = $2 + 0 }
    /^Against/ { sub(/.*\(WER /, ""); scale = $1 + 0 ? 100 / $1 : 0; found = 1
      printf "%.1f, %+.1f%% (%+.1f to %+.1f)", rate, $2 * scale, $6 * scale, $8 * scale }
    END { exit !found }'
}

size() {  # size MODEL: states / Gaussians
  local figures
  figures=$(robustam inspect "$1" --json)
  echo "$(figure states <<<"$figures") / $(figure gaussians <<<"$figures")"
}

keep() {  # keep MODEL COPY: without its stages, which the next `train` into MODEL may use again
  rm -rf "$2"
  mkdir -p "$2"
  find "$1" -maxdepth 1 -type f -exec cp {} "$2" \;
}

every() { awk -v n="$1" 'NR % n == 0'; }

running=()
spawn() {  # spawn COMMAND...: in the background, one a core. `finish` waits for all, and fails if any did.
  if [ ${#running[@]} -ge "$(getconf _NPROCESSORS_ONLN)" ]; then
    wait "${running[0]}"
    running=("${running[@]:1}")
  fi
  "$@" &
  running+=($!)
}

finish() {
  local job
  for job in ${running[@]+"${running[@]}"}; do wait "$job"; done
  running=()
}

joined() { awk 'NR == 1 || FNR > 1' "$@"; }  # joined MLF...: as one
