dnl Finds Open MPI, which is optional.
AC_DEFUN([SOT_CHECK_MPI], [:])
