#include "dealii/finite_elements/ida.h"

#include "expression/input_error.h"

#include <deal.II/base/config.h>

#if defined(DEAL_II_WITH_SUNDIALS) && DEAL_II_SUNDIALS_VERSION_MAJOR >= 6

#ifdef DEAL_II_SUNDIALS_WITH_IDAS
#include <idas/idas.h>
#else
#include <ida/ida.h>
#endif
#include <nvector/nvector_serial.h>

namespace ultradeal::internal {

struct Ida::State {
  explicit State(ImplicitSystem &system) : system(system) {}
  State(const State &) = delete;
  State &operator=(const State &) = delete;
  ~State() {
    IDAFree(&memory);
    SUNLinSolFreeEmpty(solver);
    SUNMatFreeEmpty(matrix);
    N_VDestroy(y);
    N_VDestroy(rate);
    SUNContext_Free(&context);
  }

  /// IDA's code for work that succeeds, that a shorter step may mend, or that has thrown.
  template <typename Work>
  static int outcome_of(void *own, const Work &work) noexcept {
    State &state = *static_cast<State *>(own);
    try {
      return work(state.system) ? 0 : 1;
    } catch (...) {
      state.exception = std::current_exception();
      return -1;
    }
  }

  ImplicitSystem &system;
  SUNContext context = nullptr;
  void *memory = nullptr;
  N_Vector y = nullptr, rate = nullptr;
  /// Both are shells: the system holds the factors.
  SUNMatrix matrix = nullptr;
  SUNLinearSolver solver = nullptr;
  std::exception_ptr exception;
};

namespace {

/// Between two times that are asked for, which are about a step apart.
constexpr long most_ida_steps = 2000;

Eigen::Map<Vector<double>> entries_of(N_Vector vector) {
  return {N_VGetArrayPointer(vector), N_VGetLength(vector)};
}

int ida_residual(double time, N_Vector y, N_Vector rate, N_Vector result, void *own) {
  return Ida::State::outcome_of(own, [&](ImplicitSystem &system) {
    return (entries_of(result) = system.residual(time, entries_of(y), entries_of(rate)))
        .allFinite();
  });
}

int ida_weights(N_Vector y, N_Vector result, void *own) {
  return -std::abs(Ida::State::outcome_of(own, [&](ImplicitSystem &system) {
    return (entries_of(result) = system.weights(entries_of(y))).allFinite();
  }));
}

int ida_jacobian(double time, double shift, N_Vector y, N_Vector rate, N_Vector /*residual*/,
                 SUNMatrix /*shell*/, void *own, N_Vector /*work*/, N_Vector /*work*/,
                 N_Vector /*work*/) {
  return Ida::State::outcome_of(own, [&](ImplicitSystem &system) {
    return system.linearise(time, entries_of(y), entries_of(rate), shift);
  });
}

int ida_solve(SUNLinearSolver solver, SUNMatrix /*shell*/, N_Vector x, N_Vector right_side,
              double /*accuracy*/) {
  const int outcome = Ida::State::outcome_of(solver->content, [&](ImplicitSystem &system) {
    return (entries_of(x) = system.solve(entries_of(right_side))).allFinite();
  });
  return outcome == 0 ? 0 : (outcome > 0 ? SUNLS_LUFACT_FAIL : SUNLS_PSOLVE_FAIL_UNREC);
}

void require_ida(bool has_succeeded) {
  if (!has_succeeded)
    throw std::runtime_error("SUNDIALS could not set up its time stepping");
}

} // namespace

Ida::Ida(ImplicitSystem &system, double start, double stop, const Vector<double> &y,
         const Vector<double> &rate, double first_step)
    : state(std::make_unique<State>(system)) {
  State &own = *state;
#if DEAL_II_SUNDIALS_VERSION_MAJOR >= 7
  require_ida(SUNContext_Create(SUN_COMM_NULL, &own.context) == 0 &&
              SUNContext_ClearErrHandlers(own.context) == 0);
  own.memory = IDACreate(own.context);
#else
  require_ida(SUNContext_Create(nullptr, &own.context) == 0);
  own.memory = IDACreate(own.context);
  IDASetErrFile(own.memory, nullptr);
#endif
  own.y = N_VNew_Serial(static_cast<sunindextype>(y.size()), own.context);
  own.rate = N_VNew_Serial(static_cast<sunindextype>(y.size()), own.context);
  own.matrix = SUNMatNewEmpty(own.context);
  own.solver = SUNLinSolNewEmpty(own.context);
  require_ida(own.memory != nullptr && own.y != nullptr && own.rate != nullptr &&
              own.matrix != nullptr && own.solver != nullptr);
  entries_of(own.y) = y;
  entries_of(own.rate) = rate;
  own.matrix->ops->getid = [](SUNMatrix) { return SUNMATRIX_CUSTOM; };
  own.matrix->ops->zero = [](SUNMatrix) { return 0; };
  own.solver->content = &own;
  own.solver->ops->gettype = [](SUNLinearSolver) { return SUNLINEARSOLVER_DIRECT; };
  own.solver->ops->solve = ida_solve;
  require_ida(IDAInit(own.memory, ida_residual, start, own.y, own.rate) == 0 &&
              IDASetUserData(own.memory, &own) == 0 &&
              IDAWFtolerances(own.memory, ida_weights) == 0 &&
              IDASetLinearSolver(own.memory, own.solver, own.matrix) == 0 &&
              IDASetJacFn(own.memory, ida_jacobian) == 0 && IDASetStopTime(own.memory, stop) == 0 &&
              IDASetInitStep(own.memory, first_step) == 0 &&
              IDASetMaxNumSteps(own.memory, most_ida_steps) == 0);
}

Vector<double> Ida::advance_to(double time, double longest_step) {
  IDASetMaxStep(state->memory, longest_step);
  double reached = 0;
  const int flag = IDASolve(state->memory, time, &reached, state->y, state->rate, IDA_NORMAL);
  if (state->exception)
    std::rethrow_exception(state->exception);
  return flag < 0 ? Vector<double>() : entries_of(state->y);
}

double Ida::step_length() const {
  double length = 0;
  IDAGetCurrentStep(state->memory, &length);
  return length;
}

std::size_t Ida::n_steps() const {
  long count = 0;
  IDAGetNumSteps(state->memory, &count);
  return count;
}

#else

namespace ultradeal::internal {

struct Ida::State {};

Ida::Ida(ImplicitSystem &, double, double, const Vector<double> &, const Vector<double> &, double) {
  throw InputError(
      "finite elements in time need a deal.II that was built with SUNDIALS 6 or later.")
      .in("Solver/Method");
}

Vector<double> Ida::advance_to(double, double) {
  return {};
}
double Ida::step_length() const {
  return 0;
}
std::size_t Ida::n_steps() const {
  return 0;
}

#endif

Ida::~Ida() = default;

} // namespace ultradeal::internal
