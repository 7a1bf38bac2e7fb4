# The tasks are in tasks.py, so that they also run where there is no make.
PYTHON ?= python3

.PHONY: install demo docs test test-slow lint records constraints

install:
	@$(PYTHON) tasks.py install

demo: install
	@$(PYTHON) tasks.py demo

docs: install
	@$(PYTHON) tasks.py docs

test: install
	@$(PYTHON) tasks.py test

test-slow: install
	@$(PYTHON) tasks.py test-slow

lint: install
	@$(PYTHON) tasks.py lint

records: install
	@$(PYTHON) tasks.py records

constraints:
	@$(PYTHON) tasks.py constraints
