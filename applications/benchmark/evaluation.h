#pragma once

namespace ultradeal::benchmark {

/// What deal.II's integrate_difference costs with a solution, beside a closed form.
void evaluation();

} // namespace ultradeal::benchmark
