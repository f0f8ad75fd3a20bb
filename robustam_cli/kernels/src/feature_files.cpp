// Reading and writing the features of a batch of utterances, with the GIL released once for them all.
//
// Python reads the first file of each form, and so settles what is to be done with it. Only files of a known
// form that are sound in every way are read here, with the same result. All others are left to Python.
#include <nanobind/stl/optional.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/tuple.h>
#include <nanobind/stl/vector.h>

#include <cmath>

#include "analysis.h"
#include "files.h"
#include "parameters.h"
#include "qualifiers.h"
#include "speech.h"

namespace {

constexpr size_t kHeader = 12, kScaleRows = 4, kWaveHeader = 44;
constexpr uint32_t kCompressed = 02000, kChecked = 010000;  // in a header's code

uint32_t number_at(const uint8_t* bytes, int size, bool big_endian) {
  uint32_t number = 0;
  for (int i = 0; i < size; ++i) number = number << 8 | bytes[big_endian ? i : size - 1 - i];
  return number;
}

void put_number(uint32_t number, int size, bool big_endian, uint8_t* bytes) {
  for (int i = 0; i < size; ++i) bytes[big_endian ? size - 1 - i : i] = uint8_t(number >> 8 * i);
}

// A file that is being read. With no span, all of it is in `content`; with one, only its start.
struct Source {
  const PlainFile& file;
  const Span& span;
  Buffer<uint8_t>& content;

  // The bytes of the span's rows, or of all, and their number; or null. They last until the next call.
  const uint8_t* rows(size_t offset, size_t row_size, size_t& count) {
    if (!span) return content.data() + offset;
    if (span->first > span->second || span->second >= count) return nullptr;
    count = span->second + 1 - span->first;
    return part(offset + span->first * row_size, count * row_size);
  }
  const uint8_t* part(size_t offset, size_t size) {
    if (!span) return content.data() + offset;
    content.resize(kWaveHeader);
    return file.read(offset, size, content) ? content.data() + kWaveHeader : nullptr;
  }
};

}  // namespace

class Form {
 public:
  virtual ~Form() = default;
  virtual bool load(Source source, double near_peak, Loaded& loaded) const = 0;

 protected:
  explicit Form(const Qualifiers* qualifiers) : qualifiers_(qualifiers) {}

  void qualify(Loaded& loaded) const {
    if (!qualifiers_) return;
    loaded.values = qualifiers_->apply(loaded.values.data(), loaded.values.size() / loaded.dims, loaded.dims);
    loaded.dims = qualifiers_->dims();
  }

 private:
  const Qualifiers* qualifiers_;
};

namespace {

// Parameter files whose headers differ in nothing but the number of rows.
class ParameterForm : public Form {
 public:
  ParameterForm(const nb::bytes& header, bool big_endian, const Qualifiers* qualifiers)
      : Form(qualifiers), big_endian_(big_endian) {
    require(header.size() == kHeader, "a header has 12 bytes");
    std::memcpy(header_, header.data(), kHeader);
    row_size_ = number_at(header_ + 8, 2, big_endian), code_ = number_at(header_ + 10, 2, big_endian);
    dims_ = row_size_ / (code_ & kCompressed ? 2 : 4);
    require(dims_ > 0 && row_size_ % dims_ == 0, "a row has a wrong size");
  }

  bool load(Source source, double, Loaded& loaded) const override {
    const uint8_t* start = source.content.data();
    if (std::memcmp(start + 4, header_ + 4, kHeader - 4)) return false;
    size_t rows = number_at(start, 4, big_endian_), offset = kHeader;
    const size_t body = rows * row_size_;
    if (kHeader + body + (code_ & kChecked ? 2 : 0) != source.file.size()) return false;
    if (code_ & kChecked && !source.span &&
        number_at(start + kHeader + body, 2, big_endian_) != checksum(start + kHeader, body))
      return false;
    std::vector<float> scales(code_ & kCompressed ? 2 * dims_ : 0);
    if (code_ & kCompressed) {
      const uint8_t* bytes = rows > kScaleRows ? source.part(offset, kScaleRows * row_size_) : nullptr;
      if (!bytes || !DISPATCH(copy_floats)(bytes, scales.size(), swaps(), scales.data())) return false;
      rows -= kScaleRows, offset += kScaleRows * row_size_;
    }
    const uint8_t* bytes = source.rows(offset, row_size_, rows);
    if (!bytes) return false;
    loaded.values.resize(rows * dims_), loaded.dims = dims_;
    if (!(code_ & kCompressed ? expand(bytes, scales, loaded.values)
                              : DISPATCH(copy_floats)(bytes, rows * dims_, swaps(), loaded.values.data())))
      return false;
    qualify(loaded);
    return true;
  }

  // A whole file of floats.
  void pack(const In<float, 2>& frames, Buffer<uint8_t>& file) const {
    require(!(code_ & kCompressed) && frames.shape(1) == dims_, "the frames do not have this form");
    const size_t body = frames.shape(0) * row_size_;
    file.resize(kHeader + body);
    std::memcpy(file.data(), header_, kHeader);
    put_number(uint32_t(frames.shape(0)), 4, big_endian_, file.data());
    DISPATCH(copy_floats)(reinterpret_cast<const uint8_t*>(frames.data()), frames.size(), swaps(),
                          reinterpret_cast<float*>(file.data() + kHeader));
    if (!(code_ & kChecked)) return;
    const uint32_t sum = checksum(file.data() + kHeader, body);
    put_number(sum, 2, big_endian_, file.extend(2));
  }

 private:
  bool swaps() const { return big_endian_ != kBigEndianHost; }
  uint32_t checksum(const uint8_t* body, size_t size) const {
    return DISPATCH(checksum)(body, size / 2, swaps());
  }

  bool expand(const uint8_t* shorts, const std::vector<float>& scales, Buffer<float>& values) const {
    DISPATCH(copy_shorts)(shorts, values.size(), swaps(), values.data());
    int faults = 0;
    for (float* row = values.begin(); row != values.end(); row += dims_)
      for (size_t d = 0; d < dims_; ++d) {
        row[d] = (row[d] + scales[dims_ + d]) / scales[d];
        faults |= !(std::abs(row[d]) < float(uint64_t(1) << kFeatureBits));
      }
    return !faults;
  }

  uint8_t header_[kHeader];
  bool big_endian_;
  size_t row_size_, dims_;
  uint32_t code_;
};

// WAV files of one channel of 16-bit samples at one rate, with nothing but the usual 44 bytes before them.
class WaveForm : public Form {
 public:
  WaveForm(uint32_t rate, const SpectralAnalysis& analysis, std::optional<LogEnergy> energy,
           const Qualifiers* qualifiers)
      : Form(qualifiers), analysis_(analysis), energy_(energy) {
    std::memcpy(middle_, "WAVEfmt \20\0\0\0\1\0\1\0rateByte\2\0\20\0data", sizeof middle_);
    put_number(rate, 4, false, middle_ + 16), put_number(2 * rate, 4, false, middle_ + 20);
  }

  bool load(Source source, double near_peak, Loaded& loaded) const override {
    const uint8_t* start = source.content.data();
    const size_t size = number_at(start + 40, 4, false);
    if (std::memcmp(start, "RIFF", 4) || std::memcmp(start + 8, middle_, sizeof middle_) || size == 0 ||
        size % 2 || kWaveHeader + size != source.file.size())
      return false;
    size_t count = size / 2;
    const uint8_t* bytes = source.rows(kWaveHeader, 2, count);
    if (!bytes) return false;
    thread_local Buffer<float> samples;
    samples.resize(count);
    DISPATCH(copy_shorts)(bytes, count, kBigEndianHost, samples.data());
    if (near_peak > 0) loaded.levels = levels_of(samples, near_peak);
    loaded.values = analysis_.apply(samples.data(), count), loaded.dims = analysis_.columns();
    if (energy_) energy_->apply(loaded.values.data(), loaded.values.size() / loaded.dims, loaded.dims);
    qualify(loaded);
    return true;
  }

 private:
  static decltype(Loaded::levels) levels_of(const Buffer<float>& samples, double near_peak) {
    int low = 32767, high = -32768, near = 0;
    for (const float sample : samples) low = std::min(low, int(sample)), high = std::max(high, int(sample));
    const float level = int(near_peak * std::max(high, -low));
    for (const float sample : samples) near += std::abs(sample) > level;
    return {samples.size(), low, high, near};
  }

  uint8_t middle_[32];  // of the header, between its two sizes
  const SpectralAnalysis& analysis_;
  std::optional<LogEnergy> energy_;
};

// Frames repeat where the samples are all zero.
bool has_repeats(const Loaded& loaded) {
  const size_t dims = loaded.dims, compared = std::min<size_t>(dims, 3);
  for (size_t i = dims; i < loaded.values.size(); i += dims)
    if (std::equal(&loaded.values[i], &loaded.values[i] + compared, &loaded.values[i - dims])) return true;
  return false;
}

Loaded load_file(const std::string& path, const Span& span, const std::vector<const Form*>& forms,
                 size_t limit, double near_peak) {
  thread_local Buffer<uint8_t> content;
  const PlainFile file(path);
  Loaded loaded;
  content.clear();
  if (!file.is_open() || file.size() < kWaveHeader) return loaded;
  if (span ? span->second - span->first >= limit / 2 || !file.read(0, kWaveHeader, content)
           : file.size() > limit || !file.read_whole(content))
    return loaded;
  for (size_t f = 0; f < forms.size() && loaded.source < 0; ++f)
    if (forms[f] && forms[f]->load({file, span, content}, near_peak, loaded)) loaded.source = int(f);
  if (loaded.source >= 0 && has_repeats(loaded)) loaded.source = -1;
  return loaded;
}

// For each file, the number of its form, its frames and its levels; or None.
auto load_all(const Speech& speech, double near_peak) {
  std::vector<Loaded> files;
  {
    Unlocked release;
    for (size_t i = 0; i < speech.size(); ++i) files.push_back(speech.load(i, near_peak));
  }
  std::vector<std::optional<std::tuple<int, Out<float>, decltype(Loaded::levels)>>> results(files.size());
  for (size_t i = 0; i < files.size(); ++i)
    if (Loaded& file = files[i]; file.source >= 0) {
      const size_t frames = file.frames();
      results[i] = {file.source, to_numpy(std::move(file.values), {frames, file.dims}), file.levels};
    }
  return results;
}

nb::bytes pack_features(const ParameterForm& form, const In<float, 2>& frames) {
  Buffer<uint8_t> file;
  form.pack(frames, file);
  return nb::bytes(file.data(), file.size());
}

// Each is a draft, its target, a form and frames. Returns whether each draft was written.
std::vector<bool> write_features(
    const std::vector<std::tuple<nb::str, nb::str, const ParameterForm*, In<float, 2>>>& files) {
  std::vector<std::pair<std::string, std::string>> names;
  for (const auto& file : files)
    names.emplace_back(encoded_path(std::get<0>(file)), encoded_path(std::get<1>(file)));
  Unlocked release;
  std::vector<bool> written;
  Buffer<uint8_t> content;
  for (size_t i = 0; i < files.size(); ++i) {
    require(std::get<2>(files[i]), "a file needs its form");
    std::get<2>(files[i])->pack(std::get<3>(files[i]), content);
    written.push_back(write_draft(names[i].first, names[i].second, content));
  }
  return written;
}

}  // namespace

Speech::Speech(const nb::list& paths, std::vector<Span> spans, const nb::list& forms, size_t limit)
    : spans_(std::move(spans)),
      forms_(nb::cast<decltype(forms_)>(forms)),
      owner_(nb::tuple(forms)),
      limit_(limit) {
  require(spans_.size() == paths.size(), "each path needs a span, or None");
  for (nb::handle path : paths) paths_.push_back(encoded_path(path));
}

Loaded Speech::load(size_t number, double near_peak) const {
  if (frames_.empty()) return load_file(paths_[number], spans_[number], forms_, limit_, near_peak);
  const In<float, 2>& frames = frames_[number];
  Loaded loaded;
  if (frames.nbytes() > limit_) return loaded;
  loaded.source = int(number), loaded.dims = frames.shape(1);
  std::copy_n(frames.data(), frames.size(), loaded.values.extend(frames.size()));
  return loaded;
}

void bind_feature_files(nb::module_& m) {
  nb::class_<Form>(m, "Form");
  nb::class_<ParameterForm, Form>(m, "ParameterForm")
      .def(nb::init<const nb::bytes&, bool, const Qualifiers*>(), "header"_a, "big_endian"_a,
           "qualifiers"_a.none(), nb::keep_alive<1, 4>())
      .def("pack", pack_features, "frames"_a);
  nb::class_<WaveForm, Form>(m, "WaveForm")
      .def(nb::init<uint32_t, const SpectralAnalysis&, std::optional<LogEnergy>, const Qualifiers*>(),
           "rate"_a, "analysis"_a, "energy"_a.none(), "qualifiers"_a.none(), nb::keep_alive<1, 3>(),
           nb::keep_alive<1, 5>());
  nb::class_<Speech>(m, "Speech")
      .def(nb::init<const nb::list&, std::vector<Span>, const nb::list&, size_t>(), "paths"_a, "spans"_a,
           "forms"_a, "limit"_a)
      .def(nb::init<std::vector<In<float, 2>>, size_t>(), "frames"_a, "limit"_a)
      .def("load_all", load_all, "near_peak"_a);
  m.def("write_features", write_features, "files"_a);
}
