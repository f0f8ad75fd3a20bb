#include "vocabulary.h"

#include <limits>
#include <utility>

int32_t Vocabulary::add(std::string_view word) {
  const uint32_t code = hash(word);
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

namespace {

// The number of each field of `text`, and how many fields each line has.
nb::tuple add_fields(Vocabulary& vocabulary, const nb::bytes& text) {
  std::vector<int32_t> numbers, widths;
  for (FieldReader reader(text, 0); !reader.done();) {
    const auto& fields = reader.line();
    for (const std::string_view field : fields) numbers.push_back(vocabulary.add(field));
    widths.push_back(int32_t(fields.size()));
  }
  return nb::make_tuple(to_numpy(std::move(numbers)), to_numpy(std::move(widths)));
}

}  // namespace

void bind_vocabulary(nb::module_& m) {
  nb::class_<Vocabulary>(m, "Vocabulary")
      .def(nb::init<>())
      .def("add_fields", &add_fields)
      .def("text", [](const Vocabulary& v) { return nb::bytes(v.text().data(), v.text().size()); });
}
