#include "bindings.h"

void bind_isa(nb::module_&);
void bind_acoustics(nb::module_&);
void bind_graph(nb::module_&);
void bind_forced_search(nb::module_&);
void bind_boundaries(nb::module_&);
void bind_sums(nb::module_&);
void bind_labels(nb::module_&);
void bind_plain_mlf(nb::module_&);
void bind_decoder(nb::module_&);
void bind_lattice_paths(nb::module_&);
void bind_edit_distance(nb::module_&);
void bind_phone_arcs(nb::module_&);
void bind_numbers(nb::module_&);
void bind_vocabulary(nb::module_&);
void bind_ngrams(nb::module_&);
void bind_parameters(nb::module_&);
void bind_qualifiers(nb::module_&);
void bind_analysis(nb::module_&);
void bind_feature_files(nb::module_&);
void bind_factors(nb::module_&);
void bind_moments(nb::module_&);
void bind_files(nb::module_&);

NB_MODULE(_core, m) {
  nb::set_leak_warnings(false);
  m.def("unlocked_seconds", [] { return Unlocked::nanoseconds * 1e-9; });
  bind_isa(m);
  bind_acoustics(m);
  bind_graph(m);
  bind_forced_search(m);
  bind_boundaries(m);
  bind_sums(m);
  bind_labels(m);
  bind_plain_mlf(m);
  bind_decoder(m);
  bind_lattice_paths(m);
  bind_edit_distance(m);
  bind_phone_arcs(m);
  bind_numbers(m);
  bind_vocabulary(m);
  bind_ngrams(m);
  bind_parameters(m);
  bind_qualifiers(m);
  bind_analysis(m);
  bind_feature_files(m);
  bind_factors(m);
  bind_moments(m);
  bind_files(m);
}
