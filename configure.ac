AC_PREREQ([2.69])
AC_INIT([StreamOT], [1.2.0], [], [streamot])
AC_CONFIG_SRCDIR([lib/streamot.h])
AC_CONFIG_AUX_DIR([build-aux])
AC_CONFIG_MACRO_DIRS([m4])
AC_REQUIRE_AUX_FILE([tap-driver.sh])
AC_CANONICAL_HOST
AM_INIT_AUTOMAKE([1.16 foreign subdir-objects tar-ustar -Wall -Wno-portability])
AM_SILENT_RULES([yes])

AC_PROG_CC
AC_PROG_CXX
AC_PROG_AWK
AM_PROG_AR
LT_INIT
AM_CONDITIONAL([X86_64], [test "x$host_cpu" = xx86_64])

m4_define([SOT_REQUIRES], [hdf5 fftw3f jansson zlib minizip liblzf libpng libjpeg])
PKG_CHECK_MODULES([DEPS], [SOT_REQUIRES])
AC_SUBST([REQUIRES], ["SOT_REQUIRES"])
SOT_CHECK_BLAS
AC_CHECK_LIB([fftw3f_threads], [fftwf_make_planner_thread_safe], [:],
  [AC_MSG_ERROR([FFTW's threads library is missing; install libfftw3-dev])], [$DEPS_LIBS -pthread])
DEPS_LIBS="-lfftw3f_threads $DEPS_LIBS $BLAS_LIBS"
dnl Warnings and linters are for this project's code, not for its dependencies' headers.
DEPS_CFLAGS=$(echo " $DEPS_CFLAGS $BLAS_CFLAGS" | sed 's/ -I/ -isystem /g')
AC_CHECK_LIB([lbfgsb], [setulb_], [:], [AC_MSG_ERROR([L-BFGS-B is missing; install liblbfgsb-dev])])
SOT_CHECK_MPI

AC_CACHE_CHECK([whether the compiler knows AMX], [sot_cv_amx],
  [AC_LINK_IFELSE([AC_LANG_PROGRAM([[#include <immintrin.h>
      __attribute__((target("amx-tile,amx-bf16,avx512f,avx512bf16"))) void multiply(__m512 *x)
      { _tile_dpbf16ps(0, 1, 2); *x = (__m512)_mm512_cvtne2ps_pbh(*x, *x); }]])],
    [sot_cv_amx=yes], [sot_cv_amx=no])])
AS_IF([test "x$sot_cv_amx" = xyes], [AC_DEFINE([HAVE_AMX], [1], [The compiler knows AMX.])])

AC_ARG_VAR([PYTHON], [Python 3 with NumPy, SciPy, h5py, pandas and Pillow, for the tests])
AC_CACHE_CHECK([for a Python with the tests' modules], [ac_cv_path_PYTHON],
  [AC_PATH_PROGS_FEATURE_CHECK([PYTHON], [python3],
    ["$ac_path_PYTHON" -c 'import h5py, numpy, pandas, PIL, scipy' 2>/dev/null &&
       ac_cv_path_PYTHON=$ac_path_PYTHON ac_path_PYTHON_found=:],
    [ac_cv_path_PYTHON=python3], [/usr/bin$PATH_SEPARATOR$PATH])])
PYTHON=$ac_cv_path_PYTHON

AC_ARG_ENABLE([werror], [AS_HELP_STRING([--enable-werror], [treat warnings as errors])])
dnl Clang warns where it declines a simd pragma, which is only a hint.
AS_IF([test "x$enable_werror" = xyes], [AC_SUBST([WERROR], ["-Werror -Wno-pass-failed"])])

AC_ARG_ENABLE([assertions],
  [AS_HELP_STRING([--enable-assertions], [check internal invariants, as the tests do])])
AS_IF([test "x$enable_assertions" != xyes], [AC_DEFINE([NDEBUG], [1], [Leaves assertions out.])])

AC_CONFIG_HEADERS([config.h])
AC_CONFIG_FILES([Makefile streamot.pc])
AC_OUTPUT
