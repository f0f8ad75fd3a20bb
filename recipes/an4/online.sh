#!/usr/bin/env bash
# On-line adaptation and change detection on streams of AN4. Each test speaker has several turns, each under new
# conditions.
#
#   [TURNS=60] recipes/an4/online.sh [--stage N] CORPUS WORK
# shellcheck source=recipes/common.sh
source "$(dirname "$0")/../common.sh"
dict=$corpus/etc/an4.dic
search=()
: "${DEV_TURNS:=40}" "${TURNS:=60}" "${CLEAN_TURNS:=20}"

if stage 1 "Data"; then
  fetch_an4
  for set in train test; do robustam prepare "$corpus/etc/an4_$set.transcription" -o "$work/$set"; done
fi
# shellcheck source=recipes/streams.sh
source "$(dirname "$0")/../streams.sh"
