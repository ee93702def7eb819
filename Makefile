# Each target installs what it needs first, and says so. See .ci/install.

# Where the system has no NetCDF library, build the one that the crate carries.
NETCDF = $$(command -v nc-config >/dev/null || echo --features static-netcdf)
# That build needs a newer CMake than Debian has, which is then installed in target/tools.
CARGO = PATH="$$PWD/target/tools/bin:$$PATH" cargo
CF_RUN = target/cf-check

.PHONY: run test test-tools test-mpi check-cf check-atlases atlas-runs gulf-stream long-runs lint netcdf mpi
.PHONY: docs gallery exits pitchfork four-gyres eddy-saturation
.PHONY: test-python test-wheel dist notices bench-python assimilation
.PHONY: test-torch bench-gradients bifurcations predictability

# Run the demo, or finish it. To run it again: make run ARGS=--overwrite
ARGS = --resume
run: netcdf
	$(CARGO) run --locked --release $(NETCDF) -- run demo $(ARGS)

test: netcdf
	$(CARGO) test --locked $(NETCDF)

# The manual as a site, in target/site/index.html. Any warning fails it, so a broken link does.
docs:
	@.ci/install docs
	target/docs/bin/sphinx-build --quiet --fresh-env --fail-on-warning --keep-going --conf-dir docs . target/site

# The tests that start several ranks, all on this host.
test-mpi: netcdf mpi
	$(CARGO) test --locked $(NETCDF) --features mpi --test suite mpi

# The manual's one-line mass checks, in cdo, nco and xarray.
test-tools: netcdf
	@.ci/install netcdf-tools
	$(CARGO) test --locked $(NETCDF) --test suite tools:: -- --ignored

# The Python package, built against the system's NetCDF into an environment of its own.
PYTHON = target/python/bin
test-python: netcdf
	@.ci/install python
	VIRTUAL_ENV="$$PWD/target/python" PATH="$$PWD/target/tools/bin:$$PATH" \
		$(PYTHON)/maturin develop --no-default-features $(NETCDF) --extras test
	$(PYTHON)/ruff check
	$(PYTHON)/ruff format --check
	$(PYTHON)/mypy
	$(PYTHON)/pytest --quiet

# The package as users install it, with its own NetCDF. That takes ten minutes, so CI leaves it out.
WHEEL = target/wheel/bin
test-wheel:
	python3 -m venv --clear target/wheel
	$(WHEEL)/pip install --quiet ".[test]"
	$(WHEEL)/pytest --quiet

# What is published: an sdist and a manylinux wheel, each tested in a fresh environment. Both build
# NetCDF, so this takes twice as long as test-wheel.
dist: notices
	@.ci/install dist
	rm -rf dist
	$(PYTHON)/maturin sdist --out dist
	PATH="$$PWD/$(PYTHON):$$PATH" $(PYTHON)/maturin build --release --compatibility pypi --out dist
	for package in dist/*.tar.gz dist/*manylinux*.whl; do \
		python3 -m venv --clear target/wheel && \
		$(WHEEL)/pip install --quiet --no-cache-dir "$$package[test]" && \
		ls target/wheel/lib/*/site-packages/qgyre-*/licenses/LICENSE-THIRD-PARTY && \
		$(WHEEL)/pytest --quiet || exit; \
	done

notices:
	python3 python/tools/notices.py

bench-python: test-wheel
	$(WHEEL)/python python/experiments/speed.py

bench-gradients: test-wheel
	$(WHEEL)/pip install --quiet "pyqg-jax>=0.8,<1"
	$(WHEEL)/python python/experiments/gradient_speed.py
	$(WHEEL)/python python/experiments/gradient_speed.py year

# The bridge to PyTorch, which is a download of several gigabytes, so CI leaves it out.
test-torch: test-python
	$(PYTHON)/pip install --quiet "torch>=2.1"
	$(PYTHON)/pytest --quiet python/tests/test_torch.py

# The steady states of the example pitchfork, and how far the demo's tangent holds. Outside CI.
bifurcations: test-wheel
	mkdir -p output
	cd output && ../$(WHEEL)/python ../python/experiments/bifurcations.py

predictability: test-wheel
	$(WHEEL)/python python/experiments/predictability.py

# Sakov and Oke's experiment, with DAPPER's filter.
assimilation: test-wheel
	$(WHEEL)/pip install --quiet "dapper>=1.7,<2"
	$(WHEEL)/python python/experiments/sakov_oke.py

# Hold every kind of file that a run writes to CF-1.8, on a plain basin, a real one and a channel.
check-cf: netcdf
	@.ci/install cf-checker
	$(CARGO) run --locked $(NETCDF) -- run demo --quiet --overwrite --output $(CF_RUN)/plain \
		--set time.duration=2d
	$(CARGO) run --locked $(NETCDF) -- run tests/data/every_output.toml --quiet --overwrite \
		--output $(CF_RUN)/every_output --set probes.mooring.lon=-58 --set probes.mooring.lat=35 \
		--set probes.mooring.fields=u,w,ssh --set output.eddy_statistics=true
	$(CARGO) run --locked $(NETCDF) -- run tests/data/every_output.toml --quiet --overwrite \
		--output $(CF_RUN)/channel --set basin.periodic=true --set output.axes=lonlat \
		--set output.fields=w,tau_x,tau_y,topography --set probes.line.lat=31 \
		--set output.eddy_statistics=true --set tracers.dye.initial=1
	target/tools/bin/compliance-checker -t cf:1.8 -c strict $(CF_RUN)/*/*.nc

# Decades of flow, outside CI: about half an hour. Stop it at will; it resumes.
LONG = $(CARGO) run --locked --release $(NETCDF) --
long-runs: netcdf
	$(LONG) run demo --resume --output output/century --set time.duration="100 years" \
		--set output.interval="1 year"
	$(LONG) run tests/long/lopsided.toml --resume
	$(LONG) run north_atlantic --resume --output output/atlantic_50 \
		--set time.duration="50 years" --set output.interval="1 year"
	for run in century lopsided atlantic_50; do $(LONG) check output/$$run || exit; done

# The gallery's pictures, outside CI: a few minutes.
gallery: netcdf
	$(CARGO) build --locked --release $(NETCDF)
	docs/gallery.sh target/release/qgyre

# Thousands of very short runs on a loaded machine, of which none may crash as it exits. Outside CI.
exits: netcdf
	$(CARGO) build --locked $(NETCDF)
	tests/long/exits.sh target/debug/qgyre

# Published experiments, outside CI: up to a quarter of an hour each. These resume too.
FIGURES = target/tools/bin/python tests/long/figures.py
pitchfork: netcdf
	@.ci/install netcdf-tools
	for re in 28 32; do $(LONG) run pitchfork --resume --output output/pitchfork_128/$$re \
		--set basin.nx=128 --set basin.ny=128 --set time.duration="7 years" \
		--set friction.viscosity="16000 / $$re" --set output.precision=double \
		--set output.start="1 year" --set output.interval="1 year" || exit; done
	$(FIGURES) pitchfork output/pitchfork_128/*

COARSE = $(LONG) run four_gyres --resume --set basin.nx=32 --set basin.ny=64
four-gyres: netcdf
	@.ci/install netcdf-tools
	$(LONG) run four_gyres --resume --output output/four_gyres_study/fine
	for c in 0 0.1 0.2 0.4; do $(COARSE) --output output/four_gyres_study/coarse_$$c \
		--set friction.smagorinsky=$$c || exit; done
	$(FIGURES) four_gyres output/four_gyres_study/*

eddy-saturation: netcdf
	@.ci/install netcdf-tools
	for stress in 0.05 0.1 0.2; do $(LONG) run southern_ocean --resume \
		--output output/saturation/$$stress --set time.duration="45 years" \
		--set output.interval="5 years" --set wind.tau_x="$$stress * sin(pi * y / ly)^2" || exit; done
	$(FIGURES) saturation output/saturation/*

# Hold what is read from real atlases to an independent reading of them. A flat ocean's
# depth-summed flow settles within weeks, so one year on a coarser grid shows Sverdrup's balance.
ATLAS_RUN = target/atlas-check
ATLANTIC = $(CARGO) run --locked $(NETCDF) -- run examples/atlases/north_atlantic.toml --quiet --overwrite
COMPARE = target/tools/bin/python tests/atlases/compare.py
check-atlases: netcdf
	@.ci/install atlases
	$(ATLANTIC) --output $(ATLAS_RUN)/fields --set time.duration="40 days"
	$(COMPARE) $(ATLAS_RUN)/fields
	$(ATLANTIC) --output $(ATLAS_RUN)/flat --set time.duration="1 year" --set basin.topography=0 \
		--set basin.nx=180 --set basin.ny=64
	$(COMPARE) $(ATLAS_RUN)/flat --sverdrup 30
	$(CARGO) run --locked $(NETCDF) -- run atlas_gulf_stream --quiet --overwrite --output $(ATLAS_RUN)/columns \
		--set basin.nx=240 --set basin.ny=112 --set time.duration="1 day" --set output.start=0
	$(COMPARE) $(ATLAS_RUN)/columns --columns

# Twenty years of the eddying North Atlantic, outside CI. Stop it at will; it resumes.
GULF_STREAM = output/atlases/gulf_stream
gulf-stream: netcdf
	@.ci/install atlases
	$(LONG) run examples/atlases/gulf_stream.toml --resume
	$(COMPARE) $(GULF_STREAM) --columns
	for field in ssh eddy_kinetic_energy; do \
		$(LONG) plot $(GULF_STREAM) --field $$field --mean --from "10 years" --to "20 years" || exit; done
	$(LONG) plot $(GULF_STREAM) --field first_deformation_radius
	$(LONG) plot $(GULF_STREAM) --field ssh --animate --region lon=-82:-40,lat=24:48

# The same for three seas, each named with the latitude of its boundary current. Outside CI.
atlas-runs: netcdf
	@.ci/install atlases
	for case in north_atlantic:30 south_atlantic:-30 black_sea:43; do sea=$${case%:*}; \
		$(LONG) run examples/atlases/$$sea.toml --resume && \
		$(COMPARE) output/atlases/$$sea && \
		$(LONG) run examples/atlases/$$sea.toml --resume --output output/atlases/$${sea}_flat \
			--set basin.topography=0 && \
		$(COMPARE) output/atlases/$${sea}_flat --sverdrup $${case#*:} || exit; \
	done

lint: netcdf mpi
	cargo fmt --all --check
	$(CARGO) check --locked $(NETCDF) --all-targets
	$(CARGO) clippy --locked $(NETCDF) --all-targets --workspace --no-default-features -- -D warnings
	$(CARGO) clippy --locked $(NETCDF) --all-targets --features mpi -- -D warnings
	RUSTDOCFLAGS="-D warnings" $(CARGO) doc --locked $(NETCDF) --no-deps --lib --document-private-items

netcdf:
	@.ci/install netcdf

mpi:
	@.ci/install mpi
