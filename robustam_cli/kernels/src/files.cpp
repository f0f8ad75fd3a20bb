// Reading one utterance's file. Python hands over its lock at each of eight system calls, and with several
// threads that costs more than the reading.
#include <fcntl.h>
#include <nanobind/stl/optional.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cstring>

#include "bindings.h"

namespace {

bool read_whole(const char* path, size_t limit, std::vector<char>& content) {
  struct stat status;
  if (stat(path, &status) || !S_ISREG(status.st_mode) || size_t(status.st_size) > limit) return false;
  const int file = open(path, O_RDONLY | O_CLOEXEC);
  if (file < 0) return false;
  content.resize(status.st_size + 1);  // The spare byte shows if the file has grown.
  const ssize_t count = read(file, content.data(), content.size());
  close(file);
  content.pop_back();
  return count == status.st_size;
}

// None unless it is a plain file of at most `limit` bytes that can be read. The caller then finds out why.
std::optional<nb::bytes> read_small_file(const nb::bytes& path, size_t limit) {
  std::vector<char> content;
  const char* name = path.c_str();
  bool whole = std::strlen(name) == path.size();
  if (whole) {
    nb::gil_scoped_release release;
    whole = read_whole(name, limit, content);
  }
  return whole ? std::optional(nb::bytes(content.data(), content.size())) : std::nullopt;
}

}  // namespace

void bind_files(nb::module_& m) { m.def("read_small_file", read_small_file, "path"_a, "limit"_a); }
