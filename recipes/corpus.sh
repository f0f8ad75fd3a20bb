# shellcheck shell=bash disable=SC2154
# Sourced by common.sh. A recipe downloads its corpus if that is not there. Each corpus's prepare.sh leaves the same
# things in WORK:
#
#   data/train, data/test   data directories with features: the default ones, or those of the file $CONFIG
#   data/fit, data/dev      the training speakers in two parts, so that nothing is tuned on the test set
#   dict, spk2gender        a dictionary, and the sex (m or f) of each speaker
#   lm.arpa, fit.arpa       language models of the text of data/train and of data/fit, of order $ORDER (2)

: "${OPENSLR:=https://www.openslr.org/resources}" "${AN4_URL:=https://github.com/cmusphinx/an4/archive/HEAD.tar.gz}"

# AN4 (Carnegie Mellon University; terms in its LICENSE) has a dictionary and a language model of its own.
fetch_an4() { [ -d "$corpus/etc" ] || download "$AN4_URL" "$corpus"; }

# speechocean762 (Zhang et al., Interspeech 2021; free for any use) has a dictionary.
fetch_speechocean762() { [ -d "$corpus/train" ] || download "$OPENSLR/101/speechocean762.tar.gz" "$corpus"; }

download() {  # download URL FOLDER: the archive's top folder joins FOLDER, and only once all of it has arrived
  local draft=$2.download entry
  echo "Downloading $1" >&2
  rm -rf "$draft"
  mkdir -p "$draft"
  if ! curl --fail --location --silent --show-error "$1" | tar -xz --strip-components 1 -C "$draft"; then
    rm -rf "$draft"
    echo "$1: could not be downloaded. Unpack it by hand, so that its top folder is $2." >&2
    exit 1
  fi
  mkdir -p "$2"
  for entry in "$draft"/*; do [ -e "$2/${entry##*/}" ] || mv "$entry" "$2"; done
  rm -rf "$draft"
}

features_and_language_models() {
  local set
  for set in train test; do robustam feats ${CONFIG:+-C "$CONFIG"} --data "$work/data/$set"; done
  # Every fifth speaker of each sex.
  awk 'NR == FNR { sex[$1] = $2; next } !seen[$2]++ && ++n[sex[$2]] % 5 == 2 { print $2 }' \
    "$work/spk2gender" "$work/data/train/utt2spk" >"$work/data/dev.speakers"
  robustam prepare "$work/data/train" --only-speakers "$work/data/dev.speakers" -o "$work/data/dev"
  robustam prepare "$work/data/train" --except-speakers "$work/data/dev.speakers" -o "$work/data/fit"
  robustam make-lm "$work/data/train" --order "${ORDER:-2}" --dict "$work/dict" -o "$work/lm.arpa"
  robustam make-lm "$work/data/fit" --order "${ORDER:-2}" --dict "$work/dict" -o "$work/fit.arpa"
}
