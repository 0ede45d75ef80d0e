dnl Finds Open MPI, which is optional unless --with-mpi asks for it.
AC_DEFUN([SOT_CHECK_MPI], [
  AC_ARG_WITH([mpi], [AS_HELP_STRING([--without-mpi], [do not build the MPI library])])
  have_mpi=no
  AS_IF([test "x$with_mpi" != xno], [PKG_CHECK_MODULES([MPI], [ompi-c], [have_mpi=yes], [:])])
  AS_IF([test "x$with_mpi,$have_mpi" = xyes,no],
        [AC_MSG_ERROR([Open MPI is missing; install libopenmpi-dev])])
  MPI_CFLAGS=$(echo " $MPI_CFLAGS" | sed 's/ -I/ -isystem /g')
  AM_CONDITIONAL([HAVE_MPI], [test "x$have_mpi" = xyes])
  AC_CONFIG_FILES([streamot-mpi.pc:streams/mpi/streamot-mpi.pc.in])
])
