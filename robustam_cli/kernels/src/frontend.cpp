#include "frontend.h"

#include <cmath>
#include <memory>

#include "bindings.h"

namespace {

struct alignas(sizeof(float) * kMostLanes) WidestVector {
  float lanes[kMostLanes];
};

class Windows {
 public:
  Windows(In<float> taper, size_t shift, float preemphasis, bool zero_mean, bool raw_energy)
      : taper_(to_vector(taper)),
        framing_{nullptr, 0, shift, nullptr, taper.size(), preemphasis, zero_mean, raw_energy} {
    require(shift > 0 && taper.size() >= kMostLanes, "the window or the shift is too short");
  }

  size_t width() const { return taper_.size(); }

  // [frames, values + 1] from kernel(framing, scratch, out), which runs without the GIL.
  template <typename Kernel>
  Out<float> analyse(const In<float>& samples, size_t values, size_t scratch_size, Kernel kernel) const {
    Framing framing = framing_;
    framing.samples = samples.data();
    framing.taper = taper_.data();
    framing.frames = samples.size() < width() ? 0 : (samples.size() - width()) / framing.shift + 1;
    std::vector<float> out;
    {
      nb::gil_scoped_release release;
      out.resize(framing.frames * (values + 1));
      const std::unique_ptr<WidestVector[]> scratch(new WidestVector[scratch_size]);
      kernel(framing, scratch.get(), out.data());
    }
    return to_numpy(std::move(out), {framing.frames, values + 1});
  }

  Out<float> autocorrelation(In<float> samples, size_t lags) const {
    return analyse(samples, lags, width(), [&](const Framing& framing, void* scratch, float* out) {
      DISPATCH(autocorrelation)(framing, lags, scratch, out);
    });
  }

 private:
  std::vector<float> taper_;
  Framing framing_;
};

class SpectralAnalysis {
 public:
  // gains: [channels, bins], where the FFT has twice as many points as bins; the gain of bin 0 is not used.
  // basis: [outputs, channels].
  SpectralAnalysis(const Windows& windows, In<float, 2> gains, bool power, bool logarithm, In<float, 2> basis)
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
  SpectralAnalysis(const SpectralAnalysis&) = delete;

  Out<float> apply(In<float> samples) const {
    return windows_.analyse(samples, bank_.outputs, bank_.size + bank_.size / 2 + bank_.channels,
                            [&](const Framing& framing, void* scratch, float* out) {
                              DISPATCH(filter_bank)(framing, bank_, scratch, out);
                            });
  }

 private:
  Windows windows_;
  std::vector<float> gains_, basis_, twiddles_;
  std::vector<uint32_t> places_, spans_;
  FilterBank bank_;
};

}  // namespace

void bind_frontend(nb::module_& m) {
  m.attr("SHORTEST_WINDOW") = kMostLanes;
  nb::class_<Windows>(m, "Windows")
      .def(nb::init<In<float>, size_t, float, bool, bool>(), "taper"_a, "shift"_a, "preemphasis"_a,
           "zero_mean"_a, "raw_energy"_a)
      .def("autocorrelation", &Windows::autocorrelation, "samples"_a, "lags"_a);
  nb::class_<SpectralAnalysis>(m, "SpectralAnalysis")
      .def(nb::init<const Windows&, In<float, 2>, bool, bool, In<float, 2>>(), "windows"_a, "gains"_a,
           "power"_a, "logarithm"_a, "basis"_a)
      .def("apply", &SpectralAnalysis::apply, "samples"_a);
}
