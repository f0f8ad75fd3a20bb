// Reading and writing the lines of an ARPA file, and finding n-grams in a trie.
#include <nanobind/stl/tuple.h>

#include <algorithm>
#include <cmath>

#include "decimal.h"
#include "vocabulary.h"

namespace {

constexpr double kLn10 = 2.302585092994046;
constexpr double kImpossible = -99;  // the format's log10 of zero
constexpr double kLargestLogProb = 0.01, kLargestBackoff = 1000;

// False unless the field is a number below `limit`.
bool read_log10(std::string_view field, double limit, float& natural) {
  const char* end = field.data() + field.size();
  double value = 0;
  const char* next = parse_decimal(field.data(), end, value);
  natural = float(std::clamp(value, kImpossible, limit) * kLn10);
  return next == end && value < limit;
}

// Reads the n-grams from `position` to the end of the text, a line that starts with a backslash, or a fault.
// Gives their words, log probabilities and back-off weights, where it stopped, and the fault's name or "".
// Unigrams add their words to the vocabulary.
auto read_ngrams(Vocabulary& vocabulary, const nb::bytes& text, size_t position, size_t order) {
  require(order > 0, "no such order");
  std::vector<int32_t> words, row(order, -1);
  std::vector<float> log_probs, backoffs;
  const auto take = [&](const std::vector<std::string_view>& fields) {
    float log_prob, backoff = 0;
    if (fields.size() != order + 1 && fields.size() != order + 2) return "width";
    if (!read_log10(fields[0], kLargestLogProb, log_prob)) return "probability";
    if (fields.size() == order + 2 && !read_log10(fields.back(), kLargestBackoff, backoff)) return "back-off";
    if (order == 1) {
      const int32_t next = vocabulary.size();
      if ((row[0] = vocabulary.add(fields[1])) != next) return "repeated";
    }
    for (size_t k = 0; k < order; ++k) {  // In a sorted file, most words are those of the line above.
      if (row[k] < 0 || vocabulary.word(row[k]) != fields[k + 1]) row[k] = vocabulary.find(fields[k + 1]);
      if (row[k] < 0) return "unknown";
    }
    words.insert(words.end(), row.begin(), row.end());
    log_probs.push_back(log_prob), backoffs.push_back(backoff);
    return "";
  };
  const char* fault = "";
  for (FieldReader reader(text, position); !reader.done(); position = reader.position()) {
    const auto& fields = reader.line();
    if (!fields.empty() && (fields[0][0] == '\\' || *(fault = take(fields)))) break;
  }
  const size_t count = log_probs.size();
  return std::make_tuple(to_numpy(std::move(words), {count, order}), to_numpy(std::move(log_probs)),
                         to_numpy(std::move(backoffs)), position, fault);
}

void write_log10(std::string& text, float natural) {
  const double log10 = natural / kLn10;
  require(log10 < kLargestBackoff, "a weight is too large, or is not a number");
  const int64_t millionths = std::llrint(1e6 * (log10 < kImpossible + 1e-4 ? kImpossible : log10));
  char digits[24], *const end = digits + sizeof digits, *at = end;
  for (int64_t left = std::abs(millionths); left || end - at < 8; left /= 10) {
    *--at = char('0' + left % 10);
    if (end - at == 6) *--at = '.';
  }
  if (millionths < 0) *--at = '-';
  text.append(at, end);
}

// Word w is spelt by the bytes from offsets[w]. With no back-off weights, the lines have none.
nb::bytes format_ngrams(const nb::bytes& spellings, In<int32_t> offsets, In<int32_t, 2> words,
                        In<float> log_probs, In<float> backoffs) {
  const size_t count = words.shape(0);
  require(log_probs.size() == count && (backoffs.size() == count || !backoffs.size()), "lengths differ");
  const std::string_view spelt(spellings.c_str(), spellings.size());
  std::string text;
  for (size_t i = 0; i < count; ++i) {
    write_log10(text, log_probs(i));
    for (size_t k = 0; k < words.shape(1); ++k) {
      const int32_t word = words(i, k);
      require(word >= 0 && size_t(word) + 1 < offsets.size(), "no such word");
      text.push_back(k ? ' ' : '\t');
      text.append(spelt.substr(offsets(word), size_t(offsets(word + 1)) - offsets(word)));
    }
    if (backoffs.size()) text.push_back('\t'), write_log10(text, backoffs(i));
    text.push_back('\n');
  }
  return nb::bytes(text.data(), text.size());
}

// Node n has the sorted `words` from offsets[n]. Gives the place there of each wanted word, or -1.
// A node that `offsets` does not cover, such as -1, has no words.
Out<int32_t> find_arcs(In<int32_t> offsets, In<int32_t> words, In<int32_t> nodes, In<int32_t> wanted) {
  require(nodes.size() == wanted.size(), "lengths differ");
  std::vector<int32_t> found(nodes.size(), -1);
  for (size_t i = 0; i < found.size(); ++i) {
    if (nodes(i) < 0 || size_t(nodes(i)) + 1 >= offsets.size()) continue;
    if (i && nodes(i) == nodes(i - 1) && wanted(i) == wanted(i - 1)) {
      found[i] = found[i - 1];
      continue;
    }
    const size_t first = offsets(nodes(i)), end = offsets(nodes(i) + 1), word = wanted(i);
    require(first <= end && end <= words.size(), "offsets do not cover their array");
    // The empty history has every word, each at its own number.
    const int32_t* at = word < end - first && words(first + word) == wanted(i)
                            ? words.data() + first + word
                            : std::lower_bound(words.data() + first, words.data() + end, wanted(i));
    if (at < words.data() + end && *at == wanted(i)) found[i] = int32_t(at - words.data());
  }
  return to_numpy(std::move(found));
}

}  // namespace

void bind_ngrams(nb::module_& m) {
  m.def("read_ngrams", &read_ngrams, "vocabulary"_a, "text"_a, "position"_a, "order"_a);
  m.def("format_ngrams", &format_ngrams, "spellings"_a, "offsets"_a, "words"_a, "log_probs"_a, "backoffs"_a);
  m.def("find_arcs", &find_arcs, "offsets"_a, "words"_a, "nodes"_a, "wanted"_a);
}
