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
  std::vector<float> values;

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

  void decimal(float value) {
    char text[1 + kLongestDecimal] = " ";
    out.append(text, write_decimal(text + 1, value) - text);
  }

  void floats(const float* values, size_t count) {
    for (size_t i = 0; i < count; ++i) {
      uint32_t bits;
      std::memcpy(&bits, values + i, 4);
      binary ? big_endian(bits, 4) : decimal(values[i]);
    }
    newline();
  }

  void newline() {
    if (!binary) out += '\n';
  }

  nb::bytes result() const { return nb::bytes(out.data(), out.size()); }
};

// What stands between a keyword and its floats.
enum class Prefix { none, size, ordinal, state };

// The integer of a prefix, in record `index` from 0. HTK counts emitting states from 2.
int prefix_value(Prefix prefix, int count, int index) {
  return prefix == Prefix::size ? count : index + (prefix == Prefix::state ? 2 : 1);
}

// A record that repeats, such as a mixture component: keywords, each with a known count of floats.
struct Records {
  // The keyword as text and as binary, its prefix, how many floats, and their least value.
  using Field = std::tuple<std::string, std::string, Prefix, int, float>;
  std::vector<Field> fields;
  size_t width = 0;

  explicit Records(std::vector<Field> layout) : fields(std::move(layout)) {
    for (const auto& field : fields) width += std::get<int>(field);
  }

  bool read_one(Reader& reader, int index) const {
    for (const auto& [text, code, prefix, count, least] : fields) {
      if (!reader.keyword(text, code)) return false;
      if (prefix != Prefix::none && !reader.integer(prefix_value(prefix, count, index))) return false;
      if (!reader.floats(count, least)) return false;
    }
    return true;
  }

  // The floats of up to `most` records, and the position of the first record that does not fit.
  Reading read(const nb::bytes& content, size_t position, int most) const {
    Reader reader(content, position);
    for (int done = 0; done < most; ++done) {
      const char* start = reader.at;
      if (read_one(reader, done)) continue;
      reader.at = start;
      reader.values.resize(done * width);
      break;
    }
    return reader.result();
  }

  nb::bytes format(In<float, 2> rows, bool binary) const {
    require(rows.shape(1) == width, "each row must hold one record");
    Writer writer{binary, {}};
    const float* values = rows.data();
    for (size_t row = 0; row < rows.shape(0); ++row) {
      for (const auto& [text, code, prefix, count, least] : fields) {
        writer.out += binary ? code : text;
        if (prefix != Prefix::none) writer.integer(prefix_value(prefix, count, int(row)));
        if (prefix == Prefix::size) writer.newline();
        writer.floats(values, count);
        values += count;
      }
    }
    return writer.result();
  }
};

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
      .value("state", Prefix::state);
  nb::class_<Records>(m, "Records")
      .def(nb::init<std::vector<Records::Field>>(), "fields"_a)
      .def_ro("width", &Records::width)
      .def("read", &Records::read, "content"_a, "position"_a, "most"_a)
      .def("format", &Records::format, "rows"_a, "binary"_a);
  m.def("read_floats", read_floats, "content"_a, "position"_a, "count"_a, "least"_a, "binary"_a);
  m.def("format_floats", format_floats, "rows"_a, "binary"_a);
}
