// Reading and writing small files. Python hands over its lock at each of eight system calls, and with several
// threads that costs more than the work. Nothing here says why it failed: Python then tries, and finds out.
#pragma once

#include <string>

#include "bindings.h"

// As the file system takes it; empty for a name that it cannot take. Needs the GIL.
std::string encoded_path(nb::handle path);

class PlainFile {
 public:
  explicit PlainFile(const std::string& path);
  PlainFile(const PlainFile&) = delete;
  ~PlainFile();

  bool is_open() const { return descriptor_ >= 0; }
  size_t size() const { return size_; }
  bool read(size_t offset, size_t count, Buffer<uint8_t>& content) const;  // which it appends to
  bool read_whole(Buffer<uint8_t>& content) const;                         // False if it has grown.

 private:
  int descriptor_ = -1;
  size_t size_ = 0;
};

// Writes a draft of `target`, if that is absent or a plain file that may be written, whose mode it then
// takes.
bool write_draft(const std::string& draft, const std::string& target, const Buffer<uint8_t>& content);
