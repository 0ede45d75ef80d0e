libinternal_la_SOURCES += \
	samplers/callback.c \
	samplers/empirical.c samplers/empirical.h \
	samplers/fingerprint.c samplers/fingerprint.h \
	samplers/gaussian.c samplers/gaussian.h \
	samplers/kind.h \
	samplers/load.c \
	samplers/measure.c samplers/measure.h \
	samplers/mixture.c samplers/mixture.h \
	samplers/picker.c samplers/picker.h \
	samplers/standard.c samplers/standard.h \
	samplers/formats/array.c \
	samplers/formats/atomic_file.c samplers/formats/atomic_file.h \
	samplers/formats/bytes.c samplers/formats/bytes.h \
	samplers/formats/columns.c samplers/formats/columns.h \
	samplers/formats/dense.c samplers/formats/dense.h \
	samplers/formats/detect.c \
	samplers/formats/element.c samplers/formats/element.h \
	samplers/formats/gzip.c \
	samplers/formats/hdf5_lock.c samplers/formats/hdf5_lock.h \
	samplers/formats/limits.h \
	samplers/formats/mixture_json.c samplers/formats/mixture_json.h \
	samplers/formats/npy.c \
	samplers/formats/reader.c samplers/formats/reader.h \
	samplers/formats/text.c \
	samplers/formats/unicode.c \
	samplers/formats/values.c samplers/formats/values.h \
	samplers/formats/writer.c samplers/formats/writer.h
