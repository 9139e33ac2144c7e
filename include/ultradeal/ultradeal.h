#pragma once

/// The whole library. A program that includes only the headers it needs compiles faster.

#include <ultradeal/as_expression.h>
#include <ultradeal/comparison.h>
#include <ultradeal/coupling.h>
#include <ultradeal/dirichlet_to_neumann.h>
#include <ultradeal/finite_element_solver.h>
#include <ultradeal/mesh.h>
#include <ultradeal/output.h>
#include <ultradeal/parameters.h>
#include <ultradeal/problem.h>
#include <ultradeal/solve.h>
#include <ultradeal/solver.h>
