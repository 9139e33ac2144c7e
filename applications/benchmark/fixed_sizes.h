#pragma once

namespace ultradeal::benchmark {

/// Sections whose problems have known solutions, and are solved at given sizes.
void solves();
void further();
void routes();
void growth();
void threads();
void scale();
void ordinary();

} // namespace ultradeal::benchmark
