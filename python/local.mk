# pip builds the package, through hatch_build.py. The tests use it where it lies.
EXTRA_DIST += pyproject.toml python/hatch_build.py python/launcher.py \
	$(srcdir)/python/streamot/*.py python/streamot/py.typed \
	tools/build-wheel tools/wheel_notices.py examples/flow_matching.py
dist_doc_DATA += doc/python.md doc/tutorial.md doc/map.png
EXTRA_DIST += tests/python/package.py
test_scripts += tests/python/agreement.py tests/python/frameworks.py tests/python/manners.py \
	tests/python/hosts.py tests/python/pot_names.py tests/python/sampler_forms.py \
	tests/python/samplers.py \
	tests/python/tables.py
peer_benchmarks += tests/bench/python_package.py
