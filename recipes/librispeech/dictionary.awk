# awk -f dictionary.awk TEXT CMUDICT: CMUdict in LibriSpeech's spelling and without stress, with TEXT's possessives.
BEGIN { print "<UNK> [] spn" }
NR == FNR { for (i = 1; i <= NF; i++) said[$i]; next }
{
  sub(/ *#.*/, "")
  word = toupper($1)
  sub(/\([0-9]+\)$/, "", word)
  if (word !~ /^[A-Z][A-Z']*$/) next
  $1 = ""
  gsub(/[0-9]/, "")
  print word $0
  known[word]
  if ((word "'S") in said) {
    ending = $NF ~ /^(S|Z|SH|ZH|CH|JH)$/ ? "IH Z" : $NF ~ /^(P|T|K|F|TH)$/ ? "S" : "Z"
    made[word "'S" $0 " " ending] = word "'S"
  }
}
END { for (entry in made) if (!(made[entry] in known)) print entry }
