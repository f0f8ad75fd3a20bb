// The entries of an MLF that hold nothing but names, as the transcripts of training do. Nothing here finds
// fault: corpus/io/mlf.py reads whatever does not fit.
#include <nanobind/stl/tuple.h>

#include <string_view>
#include <unordered_map>

#include "bindings.h"

namespace {

// Printable ASCII, but for spaces, double quotes and backslashes.
bool is_plain(char c) { return c > ' ' && c <= '~' && c != '"' && c != '\\'; }

class PlainEntries {
 public:
  // `label_of` makes the label of a name, and is asked once for each.
  PlainEntries(nb::str text, nb::callable label_of) : text_(std::move(text)), label_of_(std::move(label_of)) {
    require(PyUnicode_IS_ASCII(text_.ptr()), "the text must be ASCII");
  }

  // The pattern and the labels of at most so many entries from `position` on, and where the last ends.
  std::tuple<nb::list, size_t> read(size_t position, size_t most) {
    require(position <= nb::len(text_), "the position lies outside the file");
    const char* at = text_.c_str() + position;
    nb::list entries;
    while (entries.size() < most && *at == '"') {
      const char* pattern_end = after_name(at + 1);
      if (pattern_end == at + 1 || at[2] == ':') break;  // With a colon there, it names a drive.
      if (pattern_end[0] != '"' || pattern_end[1] != '\n') break;
      const char* end = read_labels(pattern_end + 2);
      if (!end) break;
      nb::object labels = nb::steal(PyTuple_New(row_.size()));
      if (!labels.is_valid()) throw nb::python_error();
      for (size_t k = 0; k < row_.size(); ++k) PyTuple_SET_ITEM(labels.ptr(), k, row_[k].inc_ref().ptr());
      entries.append(nb::make_tuple(nb::str(at + 1, pattern_end - at - 1), labels));
      at = end;
    }
    return {entries, at - text_.c_str()};
  }

 private:
  // Python ends its text with a zero, which stops every scan.
  static const char* after_name(const char* at) {
    while (is_plain(*at)) ++at;
    return at;
  }

  // Fills `row_`. Returns the start of the line after the full stop, or null.
  const char* read_labels(const char* at) {
    for (row_.clear();;) {
      const std::string_view name(at, after_name(at) - at);
      if (name.empty() || name[0] == '\'' || name == "///" || at[name.size()] != '\n') return nullptr;
      at += name.size() + 1;
      if (name == ".") return at;
      nb::object& label = known_[name];
      if (!label.is_valid()) label = label_of_(nb::str(name.data(), name.size()));
      row_.push_back(label);
    }
  }

  const nb::str text_;
  const nb::callable label_of_;
  std::unordered_map<std::string_view, nb::object> known_;
  std::vector<nb::handle> row_;
};

}  // namespace

void bind_plain_mlf(nb::module_& m) {
  nb::class_<PlainEntries>(m, "PlainEntries")
      .def(nb::init<nb::str, nb::callable>(), "text"_a, "label_of"_a)
      .def("read", &PlainEntries::read, "position"_a, "most"_a);
}
