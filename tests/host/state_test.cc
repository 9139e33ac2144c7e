#include "host/calls.h"

#include <deal.II/base/multithread_info.h>

#include <hdf5.h>
#include <tbb/parallel_for.h>

#include <cfenv>
#include <csignal>
#include <thread>

// cblas.h clashes with deal.II's own declarations.
extern "C" int openblas_get_num_threads();
extern "C" void openblas_set_num_threads(int count);

namespace ultradeal::testing {
namespace {

constexpr int traps = FE_DIVBYZERO | FE_INVALID | FE_OVERFLOW;

TEST(HostState, TrapsStayOnAndAreNotSprung) {
  std::feclearexcept(FE_ALL_EXCEPT);
  feenableexcept(traps);
  make_every_call();
  std::thread(solve_at_length).join();
  EXPECT_EQ(fegetexcept(), traps);
  EXPECT_EQ(std::fetestexcept(traps), 0);
  // The program's own tasks keep them too.
  tbb::parallel_for(0, 100, [](int /*index*/) { EXPECT_EQ(fegetexcept(), traps); });
  fedisableexcept(traps);
}

TEST(HostState, ItsRoundingModeChangesNoResult) {
  const Problem problem = manufactured(1);
  const dealii::Point<2> point(0.3, 0.7);
  const double nearest = SpectralSolver<double>().solve(problem).value(point);
  std::fesetround(FE_UPWARD);
  EXPECT_EQ(SpectralSolver<double>().solve(problem).value(point), nearest);
  EXPECT_EQ(std::fegetround(), FE_UPWARD);
  std::fesetround(FE_TONEAREST);
}

/// The processor time of each other thread of this process, in clock ticks.
std::map<std::string, long> ticks_of_other_threads() {
  std::map<std::string, long> ticks;
  for (const auto &task : std::filesystem::directory_iterator("/proc/self/task")) {
    const std::string status = contents_of(task.path() / "stat");
    std::istringstream fields(status.substr(status.rfind(')') + 1));
    const std::vector<std::string> words{std::istream_iterator<std::string>(fields), {}};
    if (task.path().filename() != std::to_string(gettid()))
      ticks[task.path().filename()] = std::stol(words.at(11));
  }
  return ticks;
}

TEST(HostState, ItsThreadLimitHoldsAndBlasKeepsItsThreads) {
  openblas_set_num_threads(2);
  dealii::MultithreadInfo::set_thread_limit(1);
  // OpenBLAS's threads spin for a while before they sleep.
  std::map<std::string, long> before;
  for (bool is_quiet = false; !is_quiet; is_quiet = before == ticks_of_other_threads()) {
    before = ticks_of_other_threads();
    std::this_thread::sleep_for(std::chrono::milliseconds(500));
  }
  solve_at_length();
  solve_on_patches();
  solve_by_gmres();
  EXPECT_EQ(ticks_of_other_threads(), before);
  EXPECT_EQ(dealii::MultithreadInfo::n_threads(), 1);
  EXPECT_EQ(openblas_get_num_threads(), 2);
}

/// Turkish has a decimal comma, groups digits, and does not make I into i.
TEST(HostState, ItsLocaleChangesNoText) {
  const Scratch scratch;
  const std::string name = "tr_TR.ISO-8859-9";
  ASSERT_EQ(std::system(("localedef -i tr_TR -f ISO-8859-9 " + (scratch / name).string()).c_str()),
            0);
  setenv("LOCPATH", scratch.path.c_str(), 1);
  const std::locale previous = std::locale::global(std::locale(name));
  solve_on_patches();
  save_and_load();
  read_parameters();
  compare_methods();
  EXPECT_EQ(std::locale().name(), name);
  EXPECT_EQ(std::setlocale(LC_ALL, nullptr), name);
  std::locale::global(previous);
}

TEST(HostState, ItsHdf5ErrorHandlerIsKeptAndNotCalled) {
  int n_calls = 0;
  const auto expect_kept = [&] {
    n_calls = 0;
    save_and_load();
    EXPECT_EQ(n_calls, 0);
    EXPECT_EQ(H5Fget_obj_count(H5F_OBJ_ALL, H5F_OBJ_ALL), 0);
    H5Fclose(-1);
    EXPECT_EQ(n_calls, 1);
  };
  H5Eset_auto2(
      H5E_DEFAULT, [](hid_t, void *count) { return ++*static_cast<int *>(count); }, &n_calls);
  expect_kept();
  H5Eset_auto1([](void *count) { return ++*static_cast<int *>(count); }, &n_calls);
  expect_kept();
  H5Eset_auto2(H5E_DEFAULT, nullptr, nullptr);
}

TEST(HostState, SignalsRandomNumbersAndStreamsAreLeftAlone) {
  const auto state = [] {
    std::vector<std::uintptr_t> all{static_cast<std::uintptr_t>(std::cout.flags()),
                                    static_cast<std::uintptr_t>(std::cout.precision())};
    sigset_t blocked;
    pthread_sigmask(SIG_SETMASK, nullptr, &blocked);
    for (int number = 1; number < SIGSYS; ++number) {
      struct sigaction action {};
      sigaction(number, nullptr, &action);
      all.push_back(reinterpret_cast<std::uintptr_t>(action.sa_handler));
      all.push_back(sigismember(&blocked, number));
    }
    return all;
  };
  const std::vector<std::uintptr_t> before = state();
  srandom(7);
  const long next = random();
  srandom(7);
  ::testing::internal::CaptureStdout();
  ::testing::internal::CaptureStderr();
  make_every_call();
  const std::string printed = ::testing::internal::GetCapturedStdout();
  EXPECT_EQ(printed + ::testing::internal::GetCapturedStderr(), "");
  EXPECT_EQ(random(), next);
  EXPECT_EQ(state(), before);
}

} // namespace
} // namespace ultradeal::testing
