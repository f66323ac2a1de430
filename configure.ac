AC_INIT([phasim], [0.1.0])
AC_CONFIG_SRCDIR([include/phasim/phasim.h])
AC_CONFIG_AUX_DIR([build-aux])
AC_CONFIG_MACRO_DIRS([m4])
AM_INIT_AUTOMAKE([1.14 foreign subdir-objects tar-ustar no-define -Wall -Wno-portability])
AM_SILENT_RULES([yes])

AC_PROG_CC
dnl Only for one test program.
AC_PROG_CXX
AM_PROG_AR
AC_PROG_RANLIB
AC_CHECK_TOOL([NM], [nm])
AC_CHECK_TOOL([OBJCOPY], [objcopy])
AC_CANONICAL_HOST
AS_CASE([$host], [x86_64-*linux*], [],
        [AC_MSG_ERROR([phasim runs on x86-64 Linux, not on $host])])

dnl Each is the first release with all that the code calls.
PKG_CHECK_MODULES([DEPS], [liburcu-bp >= 0.11 liburcu-cds >= 0.11 hwloc >= 2.8 libelf >= 0.158
                           libzstd >= 1.4 liblzma >= 5.0 zlib >= 1.2.3 libxxhash >= 0.8
                           inih >= 48 jansson >= 2.14])
AC_CHECK_HEADER([Zydis/Zydis.h], [], [AC_MSG_ERROR([Zydis 4 is needed (libzydis-dev)])])
AC_CHECK_LIB([Zydis], [ZydisDecoderDecodeFull], [AC_SUBST([ZYDIS_LIBS], [-lZydis])],
             [AC_MSG_ERROR([Zydis 4 is needed (libzydis-dev)])])
AC_CHECK_LIB([bz2], [BZ2_bzDecompress], [DEPS_LIBS="$DEPS_LIBS -lbz2"],
             [AC_MSG_ERROR([libbz2 is needed (libbz2-dev)])])
AC_CHECK_LIB([supc++], [__cxa_demangle], [DEPS_LIBS="$DEPS_LIBS -lsupc++"],
             [AC_MSG_ERROR([the C++ runtime's demangler is needed (g++)])])
PKG_CHECK_MODULES([CRITERION], [criterion >= 2.4], [],
                  [AC_MSG_WARN([without Criterion 2.4 (libcriterion-dev), make check will fail])])

PHASIM_VALGRIND
PHASIM_WARNINGS
PHASIM_SANITIZERS

AC_CONFIG_FILES([Makefile])
AC_OUTPUT
