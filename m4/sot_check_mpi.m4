dnl Finds an MPI, which is optional unless --with-mpi asks for it.
AC_DEFUN([SOT_CHECK_MPI], [
  AC_ARG_WITH([mpi], [AS_HELP_STRING([--with-mpi=NAME],
    [the MPI's name in pkg-config (default: ompi-c or mpich); --without-mpi builds none])])
  AS_CASE([$with_mpi], [no], [mpi_names=], [yes | ''], [mpi_names="ompi-c mpich"],
          [mpi_names=$with_mpi])
  have_mpi=no
  for MPI_NAME in $mpi_names; do
    PKG_CHECK_EXISTS([$MPI_NAME], [have_mpi=yes; break])
  done
  AS_IF([test "x$have_mpi" = xyes], [PKG_CHECK_MODULES([MPI], [$MPI_NAME])],
        [test -n "$with_mpi" && test "x$with_mpi" != xno],
        [AC_MSG_ERROR([MPI is missing; install libopenmpi-dev or libmpich-dev])])
  AC_SUBST([MPI_NAME])
  MPI_CFLAGS=$(echo " $MPI_CFLAGS" | sed 's/ -I/ -isystem /g')
  AM_CONDITIONAL([HAVE_MPI], [test "x$have_mpi" = xyes])
  AC_CONFIG_FILES([streamot-mpi.pc:streams/mpi/streamot-mpi.pc.in])
])
