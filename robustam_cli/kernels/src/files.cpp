#include "files.h"

#include <fcntl.h>
#include <nanobind/stl/optional.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>

std::string encoded_path(nb::handle path) {
  PyObject* bytes = nullptr;
  if (!PyUnicode_FSConverter(path.ptr(), &bytes)) return PyErr_Clear(), "";
  return nb::steal<nb::bytes>(bytes).c_str();
}

// Even to open a pipe would disturb its writer.
PlainFile::PlainFile(const std::string& path) {
  struct stat status;
  if (stat(path.c_str(), &status) || !S_ISREG(status.st_mode)) return;
  descriptor_ = open(path.c_str(), O_RDONLY | O_CLOEXEC), size_ = status.st_size;
}

PlainFile::~PlainFile() {
  if (is_open()) close(descriptor_);
}

bool PlainFile::read(size_t offset, size_t count, Buffer<uint8_t>& content) const {
  return pread(descriptor_, content.extend(count), count, offset) == ssize_t(count);
}

bool PlainFile::read_whole(Buffer<uint8_t>& content) const {
  content.clear(), content.reserve(size_ + 1);
  return pread(descriptor_, content.extend(size_), size_ + 1, 0) == ssize_t(size_);
}

bool write_draft(const std::string& draft, const std::string& target, const Buffer<uint8_t>& content) {
  struct stat old;
  const bool replaces = lstat(target.c_str(), &old) == 0;
  if (replaces ? !S_ISREG(old.st_mode) || !(old.st_mode & 0222) : errno != ENOENT || target.empty())
    return false;
  const int file = open(draft.c_str(), O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0666);
  if (file < 0) return false;
  if (replaces) fchmod(file, (old.st_mode & 07777) | S_IRUSR);  // Not every file system has permissions.
  const bool whole = write(file, content.data(), content.size()) == ssize_t(content.size());
  return close(file) == 0 && whole;
}

namespace {

// None unless it is a plain file of at most `limit` bytes that can be read.
std::optional<nb::bytes> read_small_file(const nb::bytes& path, size_t limit) {
  const std::string name = encoded_path(path);
  Buffer<uint8_t> content;
  {
    Unlocked release;
    const PlainFile file(name);
    if (!file.is_open() || file.size() > limit || !file.read_whole(content)) return {};
  }
  return nb::bytes(content.data(), content.size());
}

}  // namespace

void bind_files(nb::module_& m) { m.def("read_small_file", read_small_file, "path"_a, "limit"_a); }
