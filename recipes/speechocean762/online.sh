#!/usr/bin/env bash
# On-line adaptation and change detection on streams of speechocean762, where each turn has another test speaker.
#
#   [TURNS=63] recipes/speechocean762/online.sh [--stage N] CORPUS WORK
# shellcheck source=recipes/common.sh
source "$(dirname "$0")/../common.sh"
dict=$work/dict
search=(--max-active 400)
: "${DEV_TURNS:=30}" "${TURNS:=63}" "${CLEAN_TURNS:=20}"

if stage 1 "Data"; then
  fetch_speechocean762
  for set in train test; do robustam prepare "$corpus/$set" -o "$work/$set"; done
  sed 's/\([A-Z]\)[012]\b/\1/g' "$corpus/resource/lexicon.txt" | uniq >"$dict"  # without stress
fi
# shellcheck source=recipes/streams.sh
source "$(dirname "$0")/../streams.sh"
