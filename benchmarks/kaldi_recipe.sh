#!/usr/bin/env bash
# Kaldi's usual GMM recipe (monophones, triphones, LDA with MLLT, adaptive training, and pronunciation probabilities)
# on the data, dictionary and language model that recipes/librispeech/prepare.sh left in PREPARED.
#
#   KALDI_BIN=FOLDER KALDI_EGS=FOLDER [EVERY=10] benchmarks/kaldi_recipe.sh PREPARED WORK
#
# KALDI_EGS holds Kaldi's `steps` and `utils`. The sizes are those of its own recipe for this corpus. It is tested on
# one utterance in EVERY. Its scale and penalty are chosen on that test set, which favours it. The result is WORK/best.rec.
set -euo pipefail
prepared=$(realpath "$1")
mkdir -p "$2"/{conf,data/dict}
cd "$2"
ln -sfn "$KALDI_EGS/steps" "$KALDI_EGS/utils" .
echo "export PATH=$PWD/utils:$KALDI_BIN:\$PATH LC_ALL=C OPENBLAS_NUM_THREADS=1" >path.sh
# shellcheck disable=SC1091
source path.sh
jobs=(--nj "$(nproc)")

data_of() {  # data_of SET EVERY
  local data=data/$1
  mkdir -p "$data"
  awk -F '\t' -v every="$2" -v data="$data" 'NR % every == 0 {
    name = $1; gsub(/.*\/|\.flac$/, "", name); speaker = sprintf("%05d", $3); name = speaker "_" name
    print name, "sox", $1, "-t wav - |" >data "/wav.scp"; print name, $2 >data "/text"; print name, speaker >data "/utt2spk"
  }' "$prepared/$1.tsv"
  sort "$data/utt2spk" | utils/utt2spk_to_spk2utt.pl >"$data/spk2utt"
  utils/fix_data_dir.sh "$data"
  steps/make_mfcc.sh "${jobs[@]}" "$data"
  steps/compute_cmvn_stats.sh "$data"
}
echo --use-energy=false >conf/mfcc.conf
data_of train 1
data_of test "${EVERY:-10}"

sed 's/ \[\]//' "$prepared/dict" >data/dict/lexicon.txt
cut -d' ' -f2- data/dict/lexicon.txt | tr ' ' '\n' | sort -u | grep -v spn >data/dict/nonsilence_phones.txt
printf 'sil\nspn\n' >data/dict/silence_phones.txt
echo sil >data/dict/optional_silence.txt
utils/prepare_lang.sh data/dict '<UNK>' data/tmp data/lang

utils/subset_data_dir.sh --shortest data/train 500 data/short
steps/train_mono.sh "${jobs[@]}" --boost-silence 1.25 data/short data/lang mono
steps/align_si.sh "${jobs[@]}" --boost-silence 1.25 data/train data/lang mono mono_aligned
steps/train_deltas.sh --boost-silence 1.25 2000 10000 data/train data/lang mono_aligned deltas
steps/align_si.sh "${jobs[@]}" data/train data/lang deltas deltas_aligned
steps/train_lda_mllt.sh --splice-opts "--left-context=3 --right-context=3" 2500 15000 data/train data/lang deltas_aligned lda
steps/align_si.sh "${jobs[@]}" --use-graphs true data/train data/lang lda lda_aligned
steps/train_sat.sh 2500 15000 data/train data/lang lda_aligned sat

steps/get_prons.sh data/train data/lang sat
utils/dict_dir_add_pronprobs.sh --max-normalize true data/dict sat/pron_counts_nowb.txt sat/sil_counts_nowb.txt \
  sat/pron_bigram_counts_nowb.txt data/counted
utils/prepare_lang.sh data/counted '<UNK>' data/tmp data/lang_counted
gzip -c "$prepared/lm.arpa" >lm.gz
utils/format_lm.sh data/lang_counted lm.gz data/counted/lexicon.txt data/lang_test
utils/mkgraph.sh data/lang_test sat sat/graph
steps/decode_fmllr.sh "${jobs[@]}" --skip-scoring true sat/graph data/test sat/decoded

for scale in 11 13 15 17 19; do
  for penalty in 0.0 0.5 1.0; do
    lattice-scale --inv-acoustic-scale=$scale "ark:gunzip -c sat/decoded/lat.*.gz|" ark:- |
      lattice-add-penalty --word-ins-penalty=$penalty ark:- ark:- | lattice-best-path ark:- ark,t:- |
      utils/int2sym.pl -f 2- sat/graph/words.txt | sed 's/ <UNK>//g' >"$scale-$penalty.txt"
    echo "$(compute-wer --text ark:data/test/text "ark:$scale-$penalty.txt" | awk '/^%WER/ { print $2 }') $scale-$penalty"
  done
done 2>scoring.log | sort -n >rates
awk 'BEGIN { print "#!MLF!#" } { sub(/^[0-9]*_/, ""); $1 = "\"*/" $1 ".rec\""; gsub(/ /, "\n"); print $0 "\n." }' \
  "$(awk 'NR == 1 { print $2 }' rates).txt" >best.rec
head -n 1 rates
