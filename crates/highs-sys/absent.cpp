// Stands in for the solvers that the build leaves out: first-order methods, quadratic programs and the idiot crash.
// HiGHS calls them only if an option asks for them.

#include "pdlp/CupdlpWrapper.h"
#include "pdlp/HiPdlpWrapper.h"
#include "presolve/ICrash.h"
#include "qpsolver/QpAsmWrapper.h"

HighsStatus solveLpCupdlp(HighsLpSolverObject&) { return HighsStatus::kError; }
HighsStatus solveLpHiPdlp(HighsLpSolverObject&) { return HighsStatus::kError; }
HighsStatus solveQpAsm(HighsQpSolverObject&) { return HighsStatus::kError; }
HighsStatus callICrash(const HighsLp&, const ICrashOptions&, ICrashInfo&) { return HighsStatus::kError; }
bool parseICrashStrategy(const std::string&, ICrashStrategy&) { return false; }
