// An array of plain values that are about to be written: it starts on a cache line, and grows without
// zeroing.
#pragma once

#include <algorithm>
#include <cstring>
#include <memory>
#include <new>
#include <utility>

template <typename T>
class Buffer {
 public:
  using value_type = T;

  explicit Buffer(size_t size = 0) { resize(size); }
  Buffer(Buffer&& other) noexcept { *this = std::move(other); }
  Buffer& operator=(Buffer&& other) noexcept {
    std::swap(values_, other.values_), std::swap(size_, other.size_), std::swap(room_, other.room_);
    return *this;
  }

  size_t size() const { return size_; }
  bool empty() const { return size_ == 0; }
  T& back() { return end()[-1]; }
  void pop_back() { --size_; }
  T* data() { return values_.get(); }
  const T* data() const { return values_.get(); }
  T* begin() { return data(); }
  const T* begin() const { return data(); }
  T* end() { return data() + size_; }
  const T* end() const { return data() + size_; }
  T& operator[](size_t index) { return data()[index]; }
  const T& operator[](size_t index) const { return data()[index]; }

  void reserve(size_t size) {
    if (size > room_) grow(size);
  }
  void resize(size_t size) { reserve(size), size_ = size; }
  void clear() { size_ = 0; }
  void assign(size_t size, T value) { clear(), resize(size), std::fill_n(data(), size, value); }
  void push_back(T value) { *extend(1) = value; }

  // Adds `count` values at the end, and returns where they start.
  T* extend(size_t count) {
    resize(size_ + count);
    return end() - count;
  }
  // The same place, for a caller that does not yet know how many of the `most` it will keep.
  T* spare(size_t most) {
    reserve(size_ + most);
    return end();
  }

 private:
  static constexpr std::align_val_t kCacheLine{64};
  struct Free {
    void operator()(T* values) const { ::operator delete(values, kCacheLine); }
  };

  [[gnu::noinline]] void grow(size_t size) {
    const size_t room = std::max(size, room_ + room_ / 2);
    std::unique_ptr<T, Free> larger(static_cast<T*>(::operator new(room * sizeof(T), kCacheLine)));
    if (size_) std::memcpy(static_cast<void*>(larger.get()), data(), size_ * sizeof(T));
    values_ = std::move(larger), room_ = room;
  }

  std::unique_ptr<T, Free> values_;
  size_t size_ = 0, room_ = 0;
};
