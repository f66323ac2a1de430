# PHASIM_WARNINGS: sets WARNING_CFLAGS, which --enable-werror turns into errors.
AC_DEFUN([PHASIM_WARNINGS], [
    WARNING_CFLAGS="-Wall -Wextra -Wpedantic -Wshadow -Wconversion -Wstrict-prototypes"
    WARNING_CFLAGS="$WARNING_CFLAGS -Wmissing-prototypes -Wformat=2 -Wvla -Wundef"
    AC_ARG_ENABLE([werror], [AS_HELP_STRING([--enable-werror], [make compiler warnings errors])])
    AS_IF([test "$enable_werror" = yes], [WARNING_CFLAGS="$WARNING_CFLAGS -Werror"])
    AC_SUBST([WARNING_CFLAGS])
])

# PHASIM_SANITIZERS: sets SANITIZER_CFLAGS, for everything that does not run inside QEMU.
AC_DEFUN([PHASIM_SANITIZERS], [
    AC_ARG_WITH([sanitizer], [AS_HELP_STRING([--with-sanitizer=LIST],
        [build the simulator and its tests with -fsanitize=LIST])])
    AS_IF([test -n "$with_sanitizer" && test "$with_sanitizer" != no],
          [SANITIZER_CFLAGS="-fsanitize=$with_sanitizer -fno-sanitize-recover=all"
           SANITIZER_CFLAGS="$SANITIZER_CFLAGS -DPHASIM_CHECKS_INVARIANTS"])
    AC_SUBST([SANITIZER_CFLAGS])
    AM_CONDITIONAL([SANITIZED], [test -n "$SANITIZER_CFLAGS"])
])
