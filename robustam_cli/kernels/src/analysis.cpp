#include "analysis.h"

#include <cmath>

Windows::Windows(In<float> taper, size_t shift, float preemphasis, bool zero_mean, bool raw_energy)
    : taper_(to_vector(taper)),
      framing_{nullptr, 0, shift, nullptr, taper.size(), preemphasis, zero_mean, raw_energy} {
  require(shift > 0 && taper.size() >= kMostLanes, "the window or the shift is too short");
}

Framing Windows::framing(const float* samples, size_t count) const {
  Framing framing = framing_;
  framing.samples = samples, framing.taper = taper_.data();
  framing.frames = count < width() ? 0 : (count - width()) / framing.shift + 1;
  return framing;
}

SpectralAnalysis::SpectralAnalysis(const Windows& windows, In<float, 2> gains, bool power, bool logarithm,
                                   In<float, 2> basis)
    : windows_(windows), gains_(to_vector(gains)), basis_(to_vector(basis)) {
  const size_t channels = gains.shape(0), bins = gains.shape(1);
  require(2 * bins >= windows.width() && (bins & (bins - 1)) == 0, "the FFT size does not suit the window");
  require(basis.shape(1) == channels, "the basis does not suit the filter bank");
  for (size_t k = 0; k < bins; ++k) {
    twiddles_.push_back(float(std::cos(M_PI * k / bins)));
    twiddles_.push_back(float(-std::sin(M_PI * k / bins)));
    places_.push_back(k == 0 ? 0 : places_[k / 2] / 2 + (k % 2) * (bins / 2));
  }
  for (size_t c = 0; c < channels; ++c) {
    uint32_t begin = 1, end = bins;
    while (begin < end && gains(c, begin) == 0) ++begin;
    while (begin < end && gains(c, end - 1) == 0) --end;
    spans_.insert(spans_.end(), {begin, end});
  }
  bank_ = {2 * bins,      twiddles_.data(), places_.data(), power,          channels,
           spans_.data(), gains_.data(),    logarithm,      basis.shape(0), basis_.data()};
}

Buffer<float> SpectralAnalysis::apply(const float* samples, size_t count) const {
  const Framing framing = windows_.framing(samples, count);
  Buffer<float> rows(framing.frames * columns()),
      scratch(kMostLanes * (bank_.size + bank_.size / 2 + bank_.channels));
  DISPATCH(filter_bank)(framing, bank_, scratch.data(), rows.data());
  return rows;
}

void LogEnergy::apply(float* rows, size_t frames, size_t columns) const {
  float peak = 0;
  for (size_t i = columns - 1; i < frames * columns; i += columns)
    peak = std::max(peak, rows[i] = std::log(std::max(rows[i], 1.0f)));
  for (size_t i = columns - 1; normalised && i < frames * columns; i += columns)
    rows[i] = 1 - scale * std::min(peak - rows[i], range);
}

namespace {

// [frames, columns] from `make`, which runs without the GIL.
template <typename Make>
Out<float> rows_from(size_t columns, Make make) {
  Buffer<float> rows;
  {
    Unlocked release;
    rows = make();
  }
  const size_t frames = rows.size() / columns;
  return to_numpy(std::move(rows), {frames, columns});
}

Out<float> autocorrelation(const Windows& windows, In<float> samples, size_t lags) {
  return rows_from(lags + 1, [&] {
    const Framing framing = windows.framing(samples.data(), samples.size());
    Buffer<float> rows(framing.frames * (lags + 1)), scratch(kMostLanes * windows.width());
    DISPATCH(autocorrelation)(framing, lags, scratch.data(), rows.data());
    return rows;
  });
}

Out<float> analyse(const SpectralAnalysis& analysis, In<float> samples) {
  return rows_from(analysis.columns(), [&] { return analysis.apply(samples.data(), samples.size()); });
}

void take_log_energy(const LogEnergy& energy, InOut<float, 2> rows) {
  require(rows.shape(1) > 0, "there is no energy");
  energy.apply(rows.data(), rows.shape(0), rows.shape(1));
}

}  // namespace

void bind_analysis(nb::module_& m) {
  m.attr("SHORTEST_WINDOW") = kMostLanes;
  nb::class_<Windows>(m, "Windows")
      .def(nb::init<In<float>, size_t, float, bool, bool>(), "taper"_a, "shift"_a, "preemphasis"_a,
           "zero_mean"_a, "raw_energy"_a)
      .def("autocorrelation", autocorrelation, "samples"_a, "lags"_a);
  nb::class_<SpectralAnalysis>(m, "SpectralAnalysis")
      .def(nb::init<const Windows&, In<float, 2>, bool, bool, In<float, 2>>(), "windows"_a, "gains"_a,
           "power"_a, "logarithm"_a, "basis"_a)
      .def("__call__", analyse, "samples"_a);
  nb::class_<LogEnergy>(m, "LogEnergy")
      .def(nb::init<bool, float, float>(), "normalised"_a, "range"_a, "scale"_a)
      .def("apply", take_log_energy, "rows"_a.noconvert());
}
