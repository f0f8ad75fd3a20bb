// Reading and writing the numbers of model files, as text or as big-endian binary.
// In memory they are native float32, passed as bytes.
#include <nanobind/stl/string.h>
#include <nanobind/stl/tuple.h>
#include <nanobind/stl/vector.h>

#include <algorithm>
#include <charconv>
#include <cmath>
#include <cstdint>
#include <cstring>
#include <limits>
#include <string>
#include <tuple>

#include "bindings.h"
#include "decimal.h"

namespace {

bool is_space(char c) { return c == ' ' || (c >= '\t' && c <= '\r'); }

using Reading = std::tuple<nb::bytes, size_t>;  // floats, and the position after them

// Each method moves past what it accepts, and stops in front of what it does not.
struct Reader {
  const char *begin, *at, *end;
  bool binary = false;
  Buffer<float> values;
  std::string names;

  Reader(const nb::bytes& content, size_t position)
      : begin(content.c_str()), at(begin + std::min(position, content.size())), end(begin + content.size()) {}

  void skip_space() {
    while (at < end && is_space(*at)) ++at;
  }

  bool ends_token(const char* next) const {
    return next == end || is_space(*next) || *next == '<' || *next == '~' || *next == ':';
  }

  uint32_t peek_big_endian(int size) const {
    uint32_t bits = 0;
    for (int i = 0; i < size; ++i) bits = bits << 8 | uint8_t(at[i]);
    return bits;
  }

  bool literal(const std::string& text) {
    if (size_t(end - at) < text.size() || std::memcmp(at, text.data(), text.size())) return false;
    at += text.size();
    return true;
  }

  bool keyword(const std::string& text, const std::string& code) {
    skip_space();
    binary = literal(code);
    return binary || literal(text);
  }

  bool integer(int expected) {
    if (binary) {
      if (end - at < 2 || int(peek_big_endian(2)) != expected) return false;
      at += 2;
      return true;
    }
    skip_space();
    int value = 0;
    const auto [next, error] = std::from_chars(at, end, value);
    if (error != std::errc() || value != expected || !ends_token(next)) return false;
    at = next;
    return true;
  }

  // In double quotes, and of printable ASCII with no escape.
  bool name() {
    skip_space();
    if (at == end || *at != '"') return false;
    const char* last =
        std::find_if(at + 1, end, [](char c) { return c < ' ' || c > '~' || c == '"' || c == '\\'; });
    if (last == end || *last != '"' || last == at + 1) return false;
    names.append("\n").append(at + 1, last);
    at = last + 1;
    return true;
  }

  // Where the number ends, or null if there is none.
  const char* peek_float(float& value) {
    if (binary) {
      if (end - at < 4) return nullptr;
      const uint32_t bits = peek_big_endian(4);
      std::memcpy(&value, &bits, 4);
      return at + 4;
    }
    skip_space();
    const char* next = parse_decimal(at, end, value);
    return next && ends_token(next) ? next : nullptr;
  }

  bool floats(size_t count, float least) {
    for (size_t i = 0; i < count; ++i) {
      float value = 0;
      const char* next = peek_float(value);
      if (!next || !std::isfinite(value) || value < least) return false;
      values.push_back(value);
      at = next;
    }
    return true;
  }

  Reading result() const { return {nb::bytes(values.data(), values.size() * sizeof(float)), at - begin}; }
};

struct Writer {
  bool binary;
  std::string out;

  void big_endian(uint32_t bits, int size) {
    char bytes[4];
    for (int i = 0; i < size; ++i) bytes[i] = char(bits >> 8 * (size - 1 - i));
    out.append(bytes, size);
  }

  void integer(int value) {
    if (binary) return big_endian(value, 2);
    out += ' ' + std::to_string(value);
  }

  void floats(const float* values, size_t count) {
    const size_t before = out.size();
    out.resize(before + count * (1 + kLongestDecimal));
    char* at = &out[before];
    for (size_t i = 0; i < count; ++i) {
      uint32_t bits;
      std::memcpy(&bits, values + i, 4);
      if (binary)
        for (int shift = 24; shift >= 0; shift -= 8) *at++ = char(bits >> shift);
      else
        *at++ = ' ', at = write_decimal(at, values[i]);
    }
    out.resize(at - out.data());
    newline();
  }

  void newline() {
    if (!binary) out += '\n';
  }

  nb::bytes result() const { return nb::bytes(out.data(), out.size()); }
};

// What stands between a keyword and its floats: nothing, the count of those floats, the record's number from
// 1 or as HTK counts emitting states, a given integer, or a name in quotes.
enum class Prefix { none, size, ordinal, state, exact, quoted };

// A record that repeats, such as a mixture component or a whole HMM: keywords, each with a known count of
// floats.
struct Records {
  // The keyword as text and as binary, its prefix, the integer if that is exact, how many floats, and their
  // least.
  using Field = std::tuple<std::string, std::string, Prefix, int, int, float>;
  std::vector<Field> fields;
  size_t width = 0;

  explicit Records(std::vector<Field> layout) : fields(std::move(layout)) {
    for (const auto& field : fields) width += std::get<4>(field);
  }

  static int integer_of(const Field& field, int index) {
    const auto& [text, code, prefix, exact, count, least] = field;
    return prefix == Prefix::size    ? count
           : prefix == Prefix::exact ? exact
                                     : index + (prefix == Prefix::state ? 2 : 1);
  }

  bool read_one(Reader& reader, int index) const {
    for (const Field& field : fields) {
      const auto& [text, code, prefix, exact, count, least] = field;
      if (!reader.keyword(text, code)) return false;
      if (prefix == Prefix::quoted ? !reader.name()
                                   : prefix != Prefix::none && !reader.integer(integer_of(field, index)))
        return false;
      if (!reader.floats(count, least)) return false;
    }
    return true;
  }

  // Reads up to `most` records, and stops in front of the first that does not fit. Returns where each starts.
  std::vector<size_t> read_all(Reader& reader, int most) const {
    std::vector<size_t> starts;
    while (int(starts.size()) < most) {
      const char* start = reader.at;
      const size_t names = reader.names.size();
      if (!read_one(reader, int(starts.size()))) {
        reader.at = start, reader.values.resize(starts.size() * width), reader.names.resize(names);
        break;
      }
      starts.push_back(start - reader.begin);
    }
    return starts;
  }

  Reading read(const nb::bytes& content, size_t position, int most) const {
    Reader reader(content, position);
    read_all(reader, most);
    return reader.result();
  }

  // All that fit. Also their names, each after a newline, and where each record starts.
  std::tuple<Reading, std::string, std::vector<size_t>> read_named(const nb::bytes& content,
                                                                   size_t position) const {
    Reader reader(content, position);
    std::vector<size_t> starts = read_all(reader, std::numeric_limits<int>::max());
    return {reader.result(), reader.names, starts};
  }

  nb::bytes format(In<float, 2> rows, bool binary) const {
    require(rows.shape(1) == width, "each row must hold one record");
    Writer writer{binary, {}};
    const float* values = rows.data();
    for (size_t row = 0; row < rows.shape(0); ++row) {
      for (const Field& field : fields) {
        const auto& [text, code, prefix, exact, count, least] = field;
        writer.out += binary ? code : text;
        if (prefix != Prefix::none) writer.integer(integer_of(field, int(row)));
        if (prefix == Prefix::size) writer.newline();
        writer.floats(values, count);
        values += count;
      }
    }
    return writer.result();
  }
};

// HTK goes through names in the order of this.
uint32_t name_hash(const nb::bytes& name) {
  uint32_t value = 0;
  for (size_t i = 0; i < name.size(); ++i) value = 31 * value + int8_t(name.c_str()[i]);
  return value % 250007;
}

// Up to `count` finite floats of at least `least`, and the position where reading stopped.
Reading read_floats(const nb::bytes& content, size_t position, size_t count, float least, bool binary) {
  Reader reader(content, position);
  reader.binary = binary;
  reader.floats(count, least);
  return reader.result();
}

// As text, each row is a line.
nb::bytes format_floats(In<float, 2> rows, bool binary) {
  Writer writer{binary, {}};
  for (size_t row = 0; row < rows.shape(0); ++row)
    writer.floats(rows.data() + row * rows.shape(1), rows.shape(1));
  return writer.result();
}

}  // namespace

void bind_numbers(nb::module_& m) {
  nb::enum_<Prefix>(m, "Prefix")
      .value("none", Prefix::none)
      .value("size", Prefix::size)
      .value("ordinal", Prefix::ordinal)
      .value("state", Prefix::state)
      .value("exact", Prefix::exact)
      .value("quoted", Prefix::quoted);
  nb::class_<Records>(m, "Records")
      .def(nb::init<std::vector<Records::Field>>(), "fields"_a)
      .def_ro("width", &Records::width)
      .def("read", &Records::read, "content"_a, "position"_a, "most"_a)
      .def("read_named", &Records::read_named, "content"_a, "position"_a)
      .def("format", &Records::format, "rows"_a, "binary"_a);
  m.def("name_hash", name_hash, "name"_a);
  m.def("read_floats", read_floats, "content"_a, "position"_a, "count"_a, "least"_a, "binary"_a);
  m.def("format_floats", format_floats, "rows"_a, "binary"_a);
}
