#pragma once

namespace ultradeal::benchmark {

/// Sections whose problems are stated as in a parameter file, and solved adaptively.
void examples();
void coupled();
void continua();
void runs();
void boxes();
void unions();
void meshes();
void nist();

} // namespace ultradeal::benchmark
