# Every target sets up what it needs, under .venv/ and .work/.
#
#   make demo [BAG=PATH]       replay a generated scene, or a bag, through the nodes. Also takes
#                              TRUTH, OUT, RATE, PRESET, RIG, FRAME, SCAN_TOPICS, PARAMS_FILE
#                              and MODEL.
#   make test [ARGS='-k name'] run the tests, in parallel; WORKERS=0 runs them in one process
#   make test ON=kilted        the nodes' tests on Kilted, with Ubuntu 24.04's Python and libraries
#   make test ON=humble        the others with Ubuntu 22.04's Python and libraries
#   make bench [TOPICS='a b']  run the benchmarks
#   make model                 train the shipped detector models again
#   make lint | make docs | make setup | make clean

PYTHON ?= python3
ENTER = . .work/env.sh &&
# Tests of the nodes spend part of their time waiting, so there is one worker more than cores.
WORKERS ?= $(shell $(PYTHON) -c 'import os; print(min(os.cpu_count() + 1, 8))')
COMPILE = python -m trackflow_ros.cli compile
# Compiling comes first, or every worker would do it.
PYTEST = $(COMPILE) && OPENBLAS_NUM_THREADS=1 python -m pytest -n $(WORKERS)
# The tests start some hundred processes, and each would compile the package again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test bench model lint docs setup clean python

# The variables reach the demo through the environment, so that spaces and quotes survive.
demo: setup
	@$(ENTER) python scripts/demo.py

ifdef ON
unexport AMENT_PREFIX_PATH CMAKE_PREFIX_PATH LD_LIBRARY_PATH PYTHONPATH ROS_DISTRO ROS_VERSION
TESTS_kilted = test/nodes
TESTS_humble = --ignore test/nodes
test: python
	@$(PYTHON) scripts/bootstrap.py --test --on $(ON)
	@. .work/$(ON)/env.sh && $(PYTEST) -o cache_dir=.work/$(ON)/pytest $(or $(ARGS),$(TESTS_$(ON)))
else
test: python
	@$(PYTHON) scripts/bootstrap.py --test
	@$(ENTER) $(PYTEST) $(ARGS)
endif

bench: python
	@$(PYTHON) scripts/bootstrap.py --test --bench
	@$(ENTER) $(COMPILE) && python -m benchmarks $(TOPICS)

model: setup
	$(ENTER) python -m training.people
	$(ENTER) python -m training.clouds

lint: python
	@$(PYTHON) scripts/bootstrap.py --lint
	.venv/bin/ruff check .
	.venv/bin/ruff format --check .
	.venv/bin/mypy

docs: python
	@$(PYTHON) scripts/bootstrap.py --docs
	@$(ENTER) python scripts/reference_page.py > .work/reference.md
	@mv .work/reference.md docs/topics-and-parameters.md
	$(ENTER) python -m sphinx -q -W --keep-going -E -c docs -d .work/doctrees . out/site

setup: python
	@$(PYTHON) scripts/bootstrap.py
	@$(ENTER) $(COMPILE)

clean:
	rm -rf .venv .work

python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 10))' 2>/dev/null || { \
	  echo "Trackflow needs Python 3.10 or newer, and '$(PYTHON)' is missing or older." \
	       "On Debian and Ubuntu: sudo apt install python3. Or name another: make PYTHON=PATH." >&2; \
	  exit 2; }
