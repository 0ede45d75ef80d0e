dnl Finds a CBLAS and a LAPACKE: those that BLAS_CFLAGS and BLAS_LIBS give, or else by pkg-config.
AC_DEFUN([SOT_CHECK_BLAS], [
  blas_names=blas
  for name in openblas flexiblas cblas blas; do
    PKG_CHECK_EXISTS([$name], [blas_names=$name; break])
  done
  PKG_CHECK_EXISTS([lapacke], [blas_names="$blas_names lapacke"])
  PKG_CHECK_MODULES([BLAS], [$blas_names], [], [BLAS_LIBS="-llapacke -lblas"])
  saved_CPPFLAGS=$CPPFLAGS saved_LIBS=$LIBS
  CPPFLAGS="$CPPFLAGS $BLAS_CFLAGS" LIBS="$BLAS_LIBS $LIBS"
  AC_MSG_CHECKING([whether CBLAS and LAPACKE link])
  AC_LINK_IFELSE(
    [AC_LANG_PROGRAM([[#include <cblas.h>
                       #include <lapacke.h>]],
       [[double x = 1; cblas_dscal(1, 2, &x, 1); LAPACKE_dpotrf(LAPACK_COL_MAJOR, 'L', 1, &x, 1);]])],
    [AC_MSG_RESULT([yes])],
    [AC_MSG_ERROR([install libopenblas-dev and liblapacke-dev, or set BLAS_CFLAGS and BLAS_LIBS])])
  CPPFLAGS=$saved_CPPFLAGS LIBS=$saved_LIBS
])
