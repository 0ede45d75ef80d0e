libinternal_la_SOURCES += \
	formats/array.c \
	formats/atomic_file.c formats/atomic_file.h \
	formats/axes.c formats/axes.h \
	formats/bookkeeping.c formats/bookkeeping.h \
	formats/bytes.c formats/bytes.h \
	formats/columns.c formats/columns.h \
	formats/matching.c formats/matching.h \
	formats/decimal.h \
	formats/decimal_scan.c \
	formats/decimal_write.c \
	formats/dense.c formats/dense.h \
	formats/detect.c \
	formats/doubts.c formats/doubts.h \
	formats/element.c formats/element.h \
	formats/fields.c formats/fields.h \
	formats/file_names.c formats/file_names.h \
	formats/frame.c \
	formats/gzip.c \
	formats/hdf5_attributes.c formats/hdf5_attributes.h \
	formats/hdf5_dataset.c formats/hdf5_dataset.h \
	formats/hdf5_draws.c formats/hdf5_draws.h \
	formats/hdf5_lock.c formats/hdf5_lock.h \
	formats/hdf5_lzf.c formats/hdf5_lzf.h \
	formats/hdf5_packing.c formats/hdf5_packing.h \
	formats/hdf5_read.c \
	formats/hdf5_records.c formats/hdf5_records.h \
	formats/hdf5_sources.c formats/hdf5_sources.h \
	formats/hdf5_statements.c formats/hdf5_statements.h \
	formats/hdf5_write.c \
	formats/heading.c formats/heading.h \
	formats/idx.c \
	formats/jpeg.c \
	formats/layer_files.c formats/layer_grid.c formats/layer_steps.c \
	formats/layers.c formats/layers.h \
	formats/limits.h \
	formats/memory_limit.c formats/memory_limit.h \
	formats/mixture_json.c formats/mixture_json.h \
	formats/npy.c formats/npy_type.c formats/npy_type.h formats/npz.c \
	formats/opening.c \
	formats/picture.c formats/picture.h \
	formats/png.c \
	formats/powers_of_ten.c formats/powers_of_ten.h \
	formats/reader.c formats/reader.h \
	formats/replaceable.c formats/replaceable.h \
	formats/roles.c formats/roles.h \
	formats/scratch.c formats/scratch.h \
	formats/span.c formats/span.h \
	formats/unicode.c \
	formats/values.c formats/values.h \
	formats/writer.c formats/writer.h \
	formats/text/cells.c formats/text/cells.h \
	formats/text/coda.c \
	formats/text/companion.c formats/text/companion.h \
	formats/text/dialect.c formats/text/dialect.h \
	formats/text/header.c formats/text/header.h \
	formats/text/lines.c formats/text/lines.h \
	formats/text/meaning.c formats/text/meaning.h \
	formats/text/meshes.c formats/text/meshes.h \
	formats/text/molecules.c formats/text/molecules.h \
	formats/text/paramnames.c formats/text/paramnames.h \
	formats/text/point_lines.c formats/text/point_lines.h \
	formats/text/preview.c formats/text/preview.h \
	formats/text/sifter.c formats/text/sifter.h \
	formats/text/table.c formats/text/table.h \
	formats/text/text.c \
	formats/text/warm_up.c formats/text/warm_up.h
