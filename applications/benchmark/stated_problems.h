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
/// The usual size and ten times that: of patches, of a mesh, of a run and of a box.
void tenfold();
void patch_threads();

} // namespace ultradeal::benchmark
