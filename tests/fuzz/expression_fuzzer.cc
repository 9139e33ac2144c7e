#include "expression/evaluator.h"
#include "expression/graph.h"
#include "expression/parser/parser.h"

using namespace ultradeal::internal;

// NOLINTNEXTLINE(readability-identifier-naming): libFuzzer chooses the name.
extern "C" int LLVMFuzzerTestOneInput(const char *data, std::size_t size) {
  try {
    Scope scope({"x", "y"});
    scope.declare("u", unknown(0));
    parse_definitions("g = sin(x*y); q = grad(g)", scope);
    for (const ultradeal::Expression &parsed : parse_expressions({data, size}, scope)) {
      const auto e = fill_placeholders(fill_placeholders(parsed, Kind::is_spatial, {1, 1}),
                                       Kind::normal, {1, 0});
      if (e->degree == Degree::none && !contains(e, Kind::integral))
        Evaluator(e).values<Complex>({chebyshev_points(3), chebyshev_points(2)});
    }
  } catch (const InputError &) { // A refusal is the right answer to most inputs.
  }
  return 0;
}
