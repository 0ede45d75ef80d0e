libinternal_la_SOURCES += \
	lib/kernels/amx.c lib/kernels/amx.h \
	lib/kernels/argmax.h \
	lib/kernels/basis.h \
	lib/kernels/box_prune.h \
	lib/kernels/dense.h \
	lib/kernels/density.h \
	lib/kernels/isa.c lib/kernels/isa.h \
	lib/kernels/leaders.h \
	lib/kernels/row.h \
	lib/kernels/max_plus.h \
	lib/kernels/normal.c lib/kernels/normal.h \
	lib/kernels/real.h \
	lib/kernels/rule.h \
	lib/kernels/scores.h \
	lib/kernels/series.h \
	lib/kernels/simd.h \
	lib/kernels/softmax.h

kernel_sources += \
	lib/kernels/argmax_simd.c \
	lib/kernels/basis_simd.c \
	lib/kernels/box_prune_simd.c \
	lib/kernels/dense_simd.c \
	lib/kernels/density_simd.c \
	lib/kernels/leaders_simd.c \
	lib/kernels/row_simd.c \
	lib/kernels/max_plus_simd.c \
	lib/kernels/normal_simd.c \
	lib/kernels/rule_simd.c \
	lib/kernels/scores_simd.c \
	lib/kernels/series_simd.c \
	lib/kernels/softmax_simd.c

# Every kernel source is compiled once for each instruction set and precision.
avx2_flags = -DSOT_KERNEL_AVX2 -mavx2 -mfma
avx512_flags = -DSOT_KERNEL_AVX512 -mavx2 -mfma -mavx512f -mavx512dq -mavx512vl -mavx512bw

kernel_libraries = libbaseline_single.la libbaseline_double.la
if X86_64
kernel_libraries += libavx2_single.la libavx2_double.la libavx512_single.la libavx512_double.la
endif
noinst_LTLIBRARIES += $(kernel_libraries)

libbaseline_single_la_SOURCES = $(kernel_sources)
libbaseline_single_la_CFLAGS = $(AM_CFLAGS)
libbaseline_double_la_SOURCES = $(kernel_sources)
libbaseline_double_la_CFLAGS = $(AM_CFLAGS) -DSOT_KERNEL_DOUBLE
libavx2_single_la_SOURCES = $(kernel_sources)
libavx2_single_la_CFLAGS = $(AM_CFLAGS) $(avx2_flags)
libavx2_double_la_SOURCES = $(kernel_sources)
libavx2_double_la_CFLAGS = $(AM_CFLAGS) $(avx2_flags) -DSOT_KERNEL_DOUBLE
libavx512_single_la_SOURCES = $(kernel_sources)
libavx512_single_la_CFLAGS = $(AM_CFLAGS) $(avx512_flags)
libavx512_double_la_SOURCES = $(kernel_sources)
libavx512_double_la_CFLAGS = $(AM_CFLAGS) $(avx512_flags) -DSOT_KERNEL_DOUBLE
