# shellcheck shell=bash disable=SC2034,SC2154
# Sourced by each paper's recipe, which takes [--stage N] CORPORA WORK. CORPORA is a folder that holds, or is to hold,
# LibriSpeech, an4 and speechocean762: what a recipe needs and does not find there, it downloads. Each corpus's
# prepare.sh names its source. The tables are printed, and kept in WORK/NAME/tables.md. Recipes that are given one WORK
# share their features and models.
# shellcheck source=recipes/common.sh
source "$(dirname "${BASH_SOURCE[0]}")/common.sh"
# shellcheck source=recipes/tables.sh
source "$recipes/tables.sh"

shared=$work
work=$work/$(basename "$0" .sh)
libri=$shared/librispeech${FEATURES:+-$FEATURES}
mkdir -p "$work"
# Chosen on the development speakers, and the same for every system.
libri_search=(--dict "$libri/dict" --lm "$libri/lm.arpa" --lm-scale 13 --word-penalty -20 --beam 180)

prepare() {  # prepare CORPUS...: each into $shared/CORPUS, or with the features of $CONFIG into $shared/CORPUS-$FEATURES
  local name own
  for name; do
    own=$shared/$name${FEATURES:+-$FEATURES}
    [ -e "$own/fit.arpa" ] ||  # the last file to be made
      VOCABULARY=closed "$recipes/$name/prepare.sh" "$corpus/${name/librispeech/LibriSpeech}" "$own" >&2
  done
}

quietly() { robustam "$@" -q >/dev/null; }
