test_scripts += tests/package/figures.py tests/package/install.py tests/package/layers.py
abi_baseline = $(srcdir)/tests/package/libstreamot.abi
EXTRA_DIST += tests/package/libstreamot.abi tests/package/symbols.txt

describe_abi = abidw --header-file $(srcdir)/lib/streamot.h \
	--drop-private-types --exported-interfaces-only --no-corpus-path --no-comp-dir-path \
	--no-show-locs --no-elf-needed --no-architecture --type-id-style hash .libs/libstreamot.so

.PHONY: check-abi update-abi
check-abi: libstreamot.la
	$(describe_abi) >current.abi
	abidiff $(abi_baseline) current.abi

update-abi: libstreamot.la
	$(describe_abi) >$(abi_baseline)
	nm -D --defined-only .libs/libstreamot.so | $(AWK) '{ print $$3 }' | LC_ALL=C sort \
		>$(srcdir)/tests/package/symbols.txt

CLEANFILES += current.abi
