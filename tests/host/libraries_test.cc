#include "host/calls.h"

#include <BelosEpetraAdapter.hpp>
#include <BelosPseudoBlockGmresSolMgr.hpp>
#include <Epetra_CrsMatrix.h>
#include <Epetra_Map.h>
#include <Epetra_SerialComm.h>
#include <arpack/arpack.h>
#include <fftw3.h>

#include <span>
#include <thread>

namespace ultradeal::testing {
namespace {

/// Belos's general interface has the template instances that another user of Belos would have too.
TEST(HostLibraries, ItsOwnBelosSolverWorks) {
  using Columns = Belos::MultiVec<double>;
  using Operator = Belos::Operator<double>;
  constexpr int n = 20;
  const Epetra_SerialComm process;
  const Epetra_Map map(n, 0, process);
  const auto matrix = Teuchos::rcp(new Epetra_CrsMatrix(Copy, map, 1));
  for (int row = 0; row < n; ++row) {
    const double entry = row + 1;
    matrix->InsertGlobalValues(row, 1, &entry, &row);
  }
  matrix->FillComplete();
  const auto solution = Teuchos::rcp(new Belos::EpetraMultiVec(map, 1));
  const auto ones = Teuchos::rcp(new Belos::EpetraMultiVec(map, 1));
  ones->PutScalar(1);
  const auto problem = Teuchos::rcp(new Belos::LinearProblem<double, Columns, Operator>(
      Teuchos::rcp(new Belos::EpetraOp(matrix)), solution, ones));
  problem->setProblem();

  solve_by_gmres();
  Belos::PseudoBlockGmresSolMgr<double, Columns, Operator> solver(problem,
                                                                  Teuchos::parameterList());
  EXPECT_EQ(solver.solve(), Belos::Converged);
  EXPECT_NEAR((*solution)[0][n - 1], 1. / n, 1e-8);
  solve_by_gmres();
}

TEST(HostLibraries, ItMayPlanAndCleanUpFftwOnAnotherThread) {
  const std::jthread planner([](const std::stop_token &stop) {
    std::vector<double> line(600);
    for (int n = 2; !stop.stop_requested(); n = n % 599 + 2) {
      std::ranges::fill(line, 1);
      fftw_plan plan = fftw_plan_r2r_1d(n, line.data(), line.data(), FFTW_R2HC, FFTW_ESTIMATE);
      fftw_execute(plan);
      EXPECT_NEAR(line[0], n, 1e-10);
      fftw_destroy_plan(plan);
      fftw_cleanup();
    }
  });
  for (std::size_t n = 20; n < 80; ++n)
    EXPECT_LT(error_of(SpectralSolver<double>({.size = {n, 2 * n}}).solve(manufactured(0))), 1e-12);
}

TEST(HostLibraries, ItMaySolveInTheMiddleOfItsOwnArpackIteration) {
  constexpr int n = 100;
  constexpr int n_vectors = 12;
  constexpr int n_small = 3 * n_vectors * (n_vectors + 2);
  std::vector<double> residual(n, 1);
  std::vector<double> vectors(std::size_t{n} * n_vectors);
  std::vector<double> large(std::size_t{3} * n);
  std::vector<double> small(n_small);
  std::array<int, 11> settings{1, 0, 300, 1, 0, 0, 1};
  std::array<int, 14> places{};
  int request = 0;
  int status = 1;
  for (int step = 0; request != 99; ++step) {
    dnaupd_c(&request, "I", n, "LM", 1, 1e-12, residual.data(), n_vectors, vectors.data(), n,
             settings.data(), places.data(), large.data(), small.data(), n_small, &status);
    if (step == 5)
      find_eigenvalues();
    // The matrix is diagonal, with the entries 1 to n.
    for (int k = 0; std::abs(request) == 1 && k < n; ++k)
      large[places[1] - 1 + k] = (k + 1) * large[places[0] - 1 + k];
  }
  ASSERT_EQ(status, 0);
  const auto ritz_values = std::span(small).subspan(places[5] - 1, n_vectors);
  EXPECT_NEAR(*std::ranges::max_element(ritz_values), n, 1e-8);
}

} // namespace
} // namespace ultradeal::testing
