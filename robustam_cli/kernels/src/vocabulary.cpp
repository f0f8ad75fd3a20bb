#include "vocabulary.h"

#include <nanobind/stl/tuple.h>

#include <limits>
#include <utility>

int32_t Vocabulary::add(std::string_view word, uint32_t code) {
  Slot& slot = slots_[place(word, code)];
  if (slot.number >= 0) return slot.number;
  const int32_t number = size();
  if (number == std::numeric_limits<int32_t>::max() - 1) throw std::bad_alloc();
  slot = {code, number};
  text_.append(word).push_back('\n');
  starts_.push_back(text_.size());
  if (2 * starts_.size() > slots_.size())
    for (const Slot& old : std::exchange(slots_, std::vector<Slot>(2 * slots_.size()))) {
      if (old.number < 0) continue;
      size_t at = old.hash;
      while (slots_[at &= slots_.size() - 1].number >= 0) ++at;
      slots_[at] = old;
    }
  return number;
}

void Vocabulary::look_up(const std::vector<std::string_view>& words, bool adding,
                         std::vector<int32_t>& numbers) {
  constexpr size_t kAhead = 16;
  uint32_t codes[kAhead];
  const auto home = [&](size_t k) -> const Slot& { return slots_[codes[k] & (slots_.size() - 1)]; };
  for (size_t first = 0; first < words.size(); first += kAhead) {
    const size_t count = std::min(kAhead, words.size() - first);
    for (size_t k = 0; k < count; ++k) codes[k] = hash(words[first + k]), __builtin_prefetch(&home(k));
    for (size_t k = 0; k < count; ++k) __builtin_prefetch(&starts_[std::max(home(k).number, 0)]);
    for (size_t k = 0; k < count; ++k)
      __builtin_prefetch(text_.data() + starts_[std::max(home(k).number, 0)]);
    for (size_t k = 0; k < count; ++k) {
      const std::string_view word = words[first + k];
      numbers.push_back(adding ? add(word, codes[k]) : slots_[place(word, codes[k])].number);
    }
  }
}

namespace {

using Words = nb::typed<nb::list, nb::str>;

constexpr size_t kBatch = 1024;

// The number of each field of `text`, and how many fields each line has.
auto add_fields(Vocabulary& vocabulary, const nb::bytes& text) {
  std::vector<int32_t> numbers, widths;
  std::vector<std::string_view> batch;
  for (FieldReader reader(text, 0); !reader.done();) {
    const auto& fields = reader.line();
    widths.push_back(int32_t(fields.size()));
    batch.insert(batch.end(), fields.begin(), fields.end());
    if (batch.size() >= kBatch || reader.done()) vocabulary.look_up(batch, true, numbers), batch.clear();
  }
  return std::make_tuple(to_numpy(std::move(numbers)), to_numpy(std::move(widths)));
}

// A string's UTF-8. One with lone surrogates needs a copy, which `kept` then owns.
std::string_view utf8(nb::handle word, nb::list& kept) {
  Py_ssize_t size = 0;
  if (const char* text = PyUnicode_AsUTF8AndSize(word.ptr(), &size)) return {text, size_t(size)};
  PyErr_Clear();
  const nb::bytes copy(word.attr("encode")("utf-8", "surrogatepass"));
  kept.append(copy);
  return {copy.c_str(), copy.size()};
}

Out<int32_t> number_words(Vocabulary& vocabulary, const Words& words, bool adding) {
  std::vector<int32_t> numbers;
  std::vector<std::string_view> batch;
  nb::list kept;
  for (nb::handle word : words) {
    batch.push_back(utf8(word, kept));
    if (batch.size() == kBatch) vocabulary.look_up(batch, adding, numbers), batch.clear();
  }
  vocabulary.look_up(batch, adding, numbers);
  return to_numpy(std::move(numbers));
}

int32_t find_word(const Vocabulary& vocabulary, const nb::str& word) {
  nb::list kept;
  return vocabulary.find(utf8(word, kept));
}

// The runs of `values` with these starts and lengths, end to end.
Out<int32_t> cut_runs(In<int32_t> values, In<int32_t> starts, In<int32_t> lengths) {
  require(starts.size() == lengths.size(), "lengths differ");
  size_t total = 0;
  for (size_t i = 0; i < starts.size(); total += lengths(i++))
    require(starts(i) >= 0 && lengths(i) >= 0 && size_t(starts(i)) + lengths(i) <= values.size(),
            "no such run");
  std::vector<int32_t> runs(total);
  int32_t* next = runs.data();
  for (size_t i = 0; i < starts.size(); ++i) next = std::copy_n(values.data() + starts(i), lengths(i), next);
  return to_numpy(std::move(runs));
}

}  // namespace

void bind_vocabulary(nb::module_& m) {
  nb::class_<Vocabulary>(m, "Vocabulary")
      .def(nb::init<>())
      .def("add_fields", &add_fields, "text"_a)
      .def(
          "add_all", [](Vocabulary& v, const Words& words) { return number_words(v, words, true); },
          "words"_a)
      .def(
          "find_all", [](Vocabulary& v, const Words& words) { return number_words(v, words, false); },
          "words"_a)
      .def("find", &find_word, "word"_a)
      .def("text", [](const Vocabulary& v) { return nb::bytes(v.text().data(), v.text().size()); });
  m.def("cut_runs", &cut_runs, "values"_a, "starts"_a, "lengths"_a);
}
