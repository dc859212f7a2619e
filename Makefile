GO      ?= go
DIST    ?= dist
VERSION ?= $(shell git describe --tags --match 'v*' 2>/dev/null | cut -c2- | grep . || git log -1 --format=0.0.0+%cd.%h --date=format:%Y%m%d%H%M 2>/dev/null || echo 0.0.0)
# The race detector needs a C compiler; the product does not.
RACE    ?= $(shell [ "$$($(GO) env CGO_ENABLED)" = 1 ] && command -v "$$($(GO) env CC)" >/dev/null && echo -race)
BUILD    = CGO_ENABLED=0 $(GO) build -trimpath -ldflags "-s -w -X main.version=$(VERSION)"

.PHONY: build demo test test-e2e test-real-time test-simulated test-many-runs test-sequential apidiff simulate simulate-node import-archives mutants lint fuzz bench campaign load cluster-test compose-test screenshots dist clean

build:
	$(BUILD) -o bin/psap-sip ./cmd/psap-sip

demo: build
	bin/psap-sip demo

# The end-to-end tests and the example are modules of their own, which ./... does not include.
E2E     = internal/test/e2e
MODULES = . $(E2E) examples/answeringpoint

# On a busy machine, a package with a low priority may wait for longer than Go's usual timeout.
TEST = $(GO) test -trimpath -vet=off -timeout 30m
# The race detector does not watch SQLite's C code, which modernc has translated to Go. That code takes most of a node's time
# under the detector, and we reach it only through its driver, which is watched. Nor does it watch three libraries that only compute.
# No package that synchronises through generic code, such as sync.Map, may be listed here: see internal/test/e2e/detector_test.go.
UNWATCHED = modernc.org/... regexp compress/flate golang.org/x/crypto/blowfish
RACE_WITH_MODEM = $(if $(RACE),$(RACE) $(UNWATCHED:%=-gcflags=%=-race=false) -gcflags=modernc.org/sqlite=)
# The modem's arithmetic is slow under the detector too. Only internal/call shares a modem between goroutines, so only its tests watch the modem.
RACE_FLAGS = $(RACE_WITH_MODEM) $(if $(RACE),-gcflags=example.com/psap-sip/modem/...=-race=false)
# These packages start no goroutine, so the race detector could find nothing in them.
SEQUENTIAL = ./modem/... ./internal/tables/... ./internal/lab/cases ./internal/lab/decode ./internal/lab/offline ./internal/lab/paste ./internal/lab/report ./internal/lab/strict ./msd ./pushpull ./media/amr \
	./internal/call/audio ./internal/call/conference ./internal/call/exchange ./internal/call/keypad ./internal/call/transcript ./internal/config ./internal/event ./internal/support/audio
# These packages run in simulated time or only compute, so they can take the CPU time that the others leave.
SIMULATED = ./internal/test/simulation ./internal/call/handover ./internal/atlas ./internal/support/opencore ./cmd/...
# These tests make many runs, calls or events, and would take minutes under the race detector.
MANY_RUNS_TESTS = TestSimulation TestACrowdSendsNoMoreInvitesThanAFew TestEveryIOOperationFailsInTurn TestAReplayOfSeveralPages \
	TestTheNode TestTenCallersSendAsFewInvitesAfterARingAsAfterAPlainBusy TestACallerRingsAgainWithin20SecondsOfARestart \
	TestACallWithThousandsOfEventsIsListedAsWaiting
MANY_RUNS = ^($(subst $() ,|,$(MANY_RUNS_TESTS)))$$
# Linux's idle policy gives way to a call at once, which nice does not.
LOWEST_PRIORITY = $(shell chrt --idle 0 true 2>/dev/null && echo chrt --idle 0 || echo nice -n 19)
# A simulation on two cores spends much of its time waking the other core, so each of these groups gets one core.
# GOGC saves some of their time, because they make much garbage on small heaps.
IN_BACKGROUND = GOMAXPROCS=1 GOGC=400 $(LOWEST_PRIORITY)
# The linker and the records' tests write gigabytes, which would stall the tests that keep real time. This folder is in memory,
# if the machine has one that is large enough and may contain programs.
MEMORY_FOLDER = $(shell findmnt -nbo TARGET,AVAIL -O nonoexec /dev/shm 2>/dev/null | awk '$$2 > 4e9 {print $$1; exit}')

# The first line compiles on all cores before any test keeps real time. Then the groups run side by side. make lint does the vetting.
test: export TMPDIR := $(or $(TMPDIR),$(MEMORY_FOLDER),/tmp)
# The race detector would wait for a second at the end of each package.
test: export GORACE ?= atexit_sleep_ms=0
test:
	set -e; for module in $(MODULES); do $(GO) -C $$module list $(RACE_FLAGS) -trimpath -test -export ./... >/dev/null; done
	$(MAKE) -j --no-print-directory test-e2e test-real-time test-simulated test-many-runs test-sequential

# Go would reuse a result of the end-to-end tests after a change to a file outside their module, so they have -count 1.
test-e2e:
	$(GO) -C $(E2E) test -trimpath -vet=off $(RACE_FLAGS) -timeout 30m -count 1 .

# These run beside the end-to-end tests' first part, which is in simulated time. So their linker stalls no call of those tests.
# That part is one process, and would fall behind these three if they had the same priority.
test-real-time:
	$(TEST) $(RACE_WITH_MODEM) -parallel 12 ./internal/call
	nice -n 4 $(TEST) $(RACE_FLAGS) -parallel 12 -p 3 -skip '$(MANY_RUNS)' $$($(GO) list ./... | grep -vxF "$$($(GO) list ./internal/call $(SIMULATED) $(SEQUENTIAL))")

test-simulated:
	$(IN_BACKGROUND) $(TEST) $(RACE_FLAGS) -skip '$(MANY_RUNS)' $(SIMULATED)

test-many-runs:
	CGO_ENABLED=0 $(IN_BACKGROUND) $(TEST) -run '$(MANY_RUNS)' ./internal/test/simulation ./internal/records ./internal/records/webhook ./internal/call/handover

test-sequential:
	CGO_ENABLED=0 $(IN_BACKGROUND) $(TEST) $(SEQUENTIAL)

PUBLIC = modem modem/tablefile msd pushpull media media/amr sip
# Fails if a program that was written against the last release might not compile now.
apidiff:
	CGO_ENABLED=0 $(GO) -C tools build -trimpath -o ../bin/ golang.org/x/exp/cmd/apidiff
	CGO_ENABLED=0 GOFLAGS=-trimpath .ci/apidiff $(PUBLIC)

SEEDS ?= 1000000
simulate:
	$(GO) test ./internal/call/handover -run '^TestSimulation$$' -v -timeout 2h -seeds $(SEEDS)

# A seed makes about ten calls.
NODE_SEEDS ?= 2100
simulate-node:
	mkdir -p bin
	CGO_ENABLED=0 $(GO) test -trimpath ./internal/test/simulation -run '^TestTheNode$$' -v -timeout 2h -seeds $(NODE_SEEDS) >bin/simulate-node.log; \
		status=$$?; grep -v '^ *\(===\|--- PASS\)' bin/simulate-node.log; exit $$status

ARCHIVES ?= 3000
import-archives:
	mkdir -p bin
	CGO_ENABLED=0 GOGC=400 $(GO) test -trimpath ./internal/tables -run '^TestGeneratedArchives$$' -v -timeout 2h -archives $(ARCHIVES) >bin/import-archives.log; \
		status=$$?; grep -v '^ *\(===\|--- PASS\)' bin/import-archives.log; exit $$status

mutants:
	CGO_ENABLED=0 GOFLAGS=-trimpath $(GO) test ./internal/call/handover -run TakenOut -v -timeout 30m -mutate

lint:
	CGO_ENABLED=0 $(GO) -C tools build -trimpath -o ../bin/ github.com/golangci/golangci-lint/v2/cmd/golangci-lint
	status=0; for module in $(MODULES); do \
		(cd $$module && CGO_ENABLED=0 GOFLAGS=-trimpath $(CURDIR)/bin/golangci-lint run) || status=1; \
	done; exit $$status

FUZZTIME ?= 10s
fuzz:
	@grep -ro --include='*_test.go' '^func Fuzz\w*' . | while IFS=': ' read -r file _ target; do \
		echo "$$target"; $(GO) -C "$$(dirname "$$file")" test . -run '^$$' -fuzz "^$$target$$" -fuzztime $(FUZZTIME) | tail -n 20 | grep -v '^fuzz: ' | tee /dev/stderr | grep -q '^PASS' || exit 1; done

bench:
	set -e; for module in $(MODULES); do $(GO) -C $$module test -p 1 -run '^$$' -bench . ./...; done

CALLS ?= 100
campaign:
	$(GO) test ./modem -run 'Campaign|Mix' -v -timeout 1h -campaign $(CALLS) -docs ../docs

load: build
	$(GO) run ./internal/test/load -binary bin/psap-sip

cluster-test:
	$(GO) -C $(E2E) test . -count 1 -v -run TestCluster

# Both tests need root. TestContainers uses the ports of docker-compose.yml on loopback. TestPartitions has a network of its own.
compose-test:
	CGO_ENABLED=0 $(GO) -C $(E2E) test -trimpath . -count 1 -v -timeout 20m -run '^(TestContainers|TestPartitions)$$' -containers

screenshots:
	$(GO) -C $(E2E) test . -count 1 -run TestPictures -screenshots $(CURDIR)/bin -map $(abspath $(MAP))

ARCHS ?= amd64 arm64
# The bare binaries are static. The binary in a Debian package is not, so that it can load the system's AMR codecs.
dist:
	mkdir -p $(DIST)
	rm -f $(DIST)/psap-sip*
	set -e; for arch in $(ARCHS); do \
		GOOS=linux GOARCH=$$arch $(BUILD) -tags static -o $(DIST)/psap-sip-linux-$$arch ./cmd/psap-sip; \
		GOOS=linux GOARCH=$$arch $(BUILD) -o $(DIST)/packaged ./cmd/psap-sip; \
		ARCH=$$arch DIST=$(DIST) VERSION=$(VERSION) CGO_ENABLED=0 GOFLAGS=-trimpath $(GO) tool -modfile deploy/debian/go.mod nfpm package -f deploy/debian/nfpm.yaml -p deb -t $(DIST)/; \
	done
	rm $(DIST)/packaged
	cd $(DIST) && sha256sum psap-sip* >SHA256SUMS

clean:
	rm -rf bin dist
