// Adding posteriors to statistics.
#include <nanobind/stl/optional.h>
#include <nanobind/stl/tuple.h>
#include <nanobind/stl/vector.h>

#include <algorithm>
#include <atomic>
#include <deque>
#include <mutex>

#include "found.h"

namespace {

constexpr const char* kMismatch = "the statistics belong to another model or utterance";

// An utterance's posteriors, its frames, and the column at which each component's version of a frame starts.
// Posteriors that hold their frames need no others.
using Addend = std::tuple<const FoundPosteriors*, std::optional<In<float, 2>>, std::optional<In<int32_t>>>;

// The arrays of `Statistics`. Utterances are added at once, or queued for any threads to add.
//
// A queued utterance is added stripe by stripe. Each stripe takes the utterances in their order, so the sums
// do not depend on which threads do the work.
class Sums {
 public:
  Sums(In<int32_t> component_gaussians, InOut<double> occupancy, InOut<double, 2> sums,
       InOut<double, 2> squares, InOut<double> component_counts, InOut<double> transition_counts,
       InOut<double> examples, int threads)
      : gaussians_(component_gaussians),
        occupancy_(occupancy),
        component_counts_(component_counts),
        transition_counts_(transition_counts),
        examples_(examples),
        sums_(sums),
        squares_(squares) {
    require(sums.shape(0) == occupancy.size() && squares.size() == sums.size() &&
                component_counts.size() == gaussians_.size(),
            kMismatch);
    stripes_ = std::clamp((threads + 1) / 2, 1, kStripes);  // Each reads the frames again, so they are few.
    std::vector<char> used(stripes_ > 1 ? occupancy.size() : 0);
    for (size_t c = 0; stripes_ > 1 && c < gaussians_.size(); ++c)
      if (std::exchange(used.at(gaussians_(c)), true)) stripes_ = 1;  // Its components might lie in two.
  }

  void add(const Addend& addend) {
    Unlocked release;
    add_stripe(addend, 0, 1);
  }

  // `addends` is a list of them, which is kept so that they stay alive.
  void queue(const nb::list& addends) {
    Batch batch{addends, nb::cast<std::vector<Addend>>(addends)};
    size_t finished = ~size_t(0);
    for (int s = 0; s < stripes_; ++s) finished = std::min<size_t>(finished, progress_[s].batches);
    std::vector<Batch> spent;  // They go once the lock is free.
    const std::lock_guard lock(mutex_);
    for (; dropped_ < finished; ++dropped_)
      spent.push_back(std::move(batches_.front())), batches_.pop_front();
    batches_.push_back(std::move(batch));
  }

  // Adds what is queued, in the stripes that no other thread is at; or to `finish`, in all.
  void work(bool finish) {
    Unlocked release;
    for (int s = 0; s < stripes_; ++s) {
      std::unique_lock lock(progress_[s].mutex, std::defer_lock);
      if (finish) lock.lock();
      if (!finish && !lock.try_lock()) continue;
      for (; const Batch* batch = batch_at(progress_[s].batches); ++progress_[s].batches)
        for (const Addend& addend : batch->addends) add_stripe(addend, s, stripes_);
    }
  }

 private:
  struct Batch {
    nb::object owner;
    std::vector<Addend> addends;
  };
  struct alignas(64) Progress {
    std::mutex mutex;
    std::atomic<size_t> batches{0};
  };

  const Batch* batch_at(size_t number) {
    const std::lock_guard lock(mutex_);
    return number - dropped_ < batches_.size() ? &batches_[number - dropped_] : nullptr;
  }

  void add_stripe(const Addend& addend, int stripe, int stripes) {
    const auto& [found, given, columns] = addend;
    require(found, kMismatch);
    const Frames frames = given ? Frames(*given) : found->own_frames();
    const size_t width = frames.width, dims = sums_.shape(1);
    require(int(frames.count) == found->frames, kMismatch);
    require(columns ? columns->size() == gaussians_.size() && width >= dims : width == dims, kMismatch);
    const Responsibility* items = found->responsibilities.data();
    const uint32_t first = found->firsts[stripe * kStripes / stripes];
    const size_t count = found->firsts[(stripe + 1) * kStripes / stripes] - first;
    const uint32_t* order = stripes > 1 ? found->order.data() + first : nullptr;
    for (size_t i = 0; i < count; ++i) {
      const size_t component = items[order ? order[i] : i].component;
      require(component < gaussians_.size() && size_t(gaussians_.data()[component]) < occupancy_.size(),
              kMismatch);
      require(!columns || size_t(columns->data()[component]) <= width - dims, kMismatch);
    }
    DISPATCH(add_moments)(items, order, count, frames.values, int(width), columns ? columns->data() : nullptr,
                          {int(dims), gaussians_.data(), occupancy_.data(), sums_.data(), squares_.data(),
                           component_counts_.data()});
    if (stripe + 1 == stripes)
      add_counts(found->transitions, transition_counts_), add_counts(found->examples, examples_);
  }

  static void add_counts(const Buffer<Count>& counts, InOut<double>& totals) {
    const size_t size = totals.size();
    for (const Count& item : counts) {
      require(size_t(item.index) < size, kMismatch);
      totals.data()[item.index] += item.count;
    }
  }

  In<int32_t> gaussians_;
  InOut<double> occupancy_, component_counts_, transition_counts_, examples_;
  InOut<double, 2> sums_, squares_;
  int stripes_;
  std::mutex mutex_;  // of the queue
  std::deque<Batch> batches_;
  size_t dropped_ = 0;  // from its front
  Progress progress_[kStripes];
};

struct Weight {
  int32_t frame, component;
  float weight;
};

std::vector<Weight> by_frame(const Posteriors& posteriors) {
  std::vector<Weight> weights;
  const Buffer<Responsibility>& items = posteriors.responsibilities;
  for (auto first = items.begin(), end = first; first != items.end(); first = end) {
    while (end != items.end() && end->first_frame == first->first_frame) ++end;
    for (int t = 0; t < kBlock; ++t)
      for (auto item = first; item != end; ++item)
        if (item->frames >> t & 1)
          weights.push_back({item->first_frame + t, item->component, item->weights[t]});
  }
  return weights;
}

// CMLLR's sums. For each class, block of `columns` and row i of the block, `products` holds the lower
// triangle of the sum of weight * precision[i] * z z', where z is the frame's block followed by a 1.
void add_cross_products(const FoundPosteriors& posteriors, const In<float, 2>& frames,
                        const In<int32_t>& classes, const In<float, 2>& precisions,
                        const In<int32_t, 2>& columns, InOut<double, 2>& products) {
  const char* mismatch = "the products belong to another model or utterance";
  const size_t dims = frames.shape(1), size = columns.shape(1), rows = columns.size();
  const size_t triangle = (size + 1) * (size + 2) / 2;
  require(int(frames.shape(0)) == posteriors.frames && precisions.shape(0) == classes.size() &&
              precisions.shape(1) == dims && products.shape(1) == rows * triangle,
          mismatch);
  const int32_t* column = columns.data();
  for (size_t i = 0; i < rows; ++i) require(size_t(column[i]) < dims, mismatch);
  std::vector<double> weights(products.shape(0) * rows), z(size + 1, 1.0), outer(triangle);
  std::vector<size_t> present;
  const std::vector<Weight> items = by_frame(posteriors);
  for (auto item = items.begin(); item != items.end(); present.clear()) {
    const int t = item->frame;
    for (; item != items.end() && item->frame == t; ++item) {
      require(
          size_t(item->component) < classes.size() && size_t(classes(item->component)) < products.shape(0),
          mismatch);
      const size_t own = classes(item->component);
      if (std::find(present.begin(), present.end(), own) == present.end()) {
        present.push_back(own);
        std::fill_n(&weights[own * rows], rows, 0.0);
      }
      const float* precision = &precisions(item->component, 0);
      for (size_t i = 0; i < rows; ++i)
        weights[own * rows + i] += double(item->weight) * precision[column[i]];
    }
    for (size_t first = 0; first < rows; first += size) {
      for (size_t i = 0; i < size; ++i) z[i] = frames(t, column[first + i]);
      for (size_t i = 0, k = 0; i <= size; ++i)
        for (size_t j = 0; j <= i; ++j) outer[k++] = z[i] * z[j];
      for (const size_t own : present)
        DISPATCH(add_outer)(&weights[own * rows + first], int(size), outer.data(), int(triangle),
                            &products(own, first * triangle));
    }
  }
}

void scale(FoundPosteriors& posteriors, float factor) {
  for (Responsibility& item : posteriors.responsibilities)
    for (float& weight : item.weights) weight *= factor;
  for (Count& item : posteriors.transitions) item.count *= factor;
  for (Count& item : posteriors.examples) item.count *= factor;
}

template <typename Field>
auto column(Field Weight::* field) {
  return [field](const FoundPosteriors& posteriors) {
    std::vector<Field> values;
    for (const Weight& item : by_frame(posteriors)) values.push_back(item.*field);
    return to_numpy(std::move(values));
  };
}

}  // namespace

void bind_sums(nb::module_& m) {
  nb::class_<FoundPosteriors, Found>(m, "Posteriors")
      .def("frames", column(&Weight::frame))
      .def("components", column(&Weight::component))
      .def("weights", column(&Weight::weight))
      .def("scale", scale, "factor"_a)
      .def("add_cross_products", add_cross_products, "frames"_a, "classes"_a, "precisions"_a, "columns"_a,
           "products"_a.noconvert(), WithoutGil());
  nb::class_<Sums>(m, "Sums")
      .def(nb::init<In<int32_t>, InOut<double>, InOut<double, 2>, InOut<double, 2>, InOut<double>,
                    InOut<double>, InOut<double>, int>(),
           "component_gaussians"_a, "occupancy"_a.noconvert(), "sums"_a.noconvert(), "squares"_a.noconvert(),
           "component_counts"_a.noconvert(), "transition_counts"_a.noconvert(), "examples"_a.noconvert(),
           "threads"_a)
      .def("add", &Sums::add, "addend"_a)
      .def("queue", &Sums::queue, "addends"_a)
      .def("work", &Sums::work, "finish"_a);
}
