#include "bindings.h"

void bind_isa(nb::module_&);
void bind_numbers(nb::module_&);

NB_MODULE(_core, m) {
  nb::set_leak_warnings(false);
  bind_isa(m);
  bind_numbers(m);
}
