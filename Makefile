GO      ?= go
DIST    ?= dist
VERSION ?= $(shell git describe --tags --match 'v*' 2>/dev/null | cut -c2- | grep . || git log -1 --format=0.0.0+%cd.%h --date=format:%Y%m%d%H%M 2>/dev/null || echo 0.0.0)
# The race detector needs a C compiler; the product does not.
RACE    ?= $(shell [ "$$($(GO) env CGO_ENABLED)" = 1 ] && command -v "$$($(GO) env CC)" >/dev/null && echo -race)
BUILD    = CGO_ENABLED=0 $(GO) build -trimpath -ldflags "-s -w -X main.version=$(VERSION)"

.PHONY: build demo test simulate mutants lint fuzz bench campaign load cluster-test screenshots dist clean

build:
	$(BUILD) -o bin/psap-sip ./cmd/psap-sip

demo: build
	bin/psap-sip demo

SIMULATED = ^(TestSimulation|TestEveryIOOperationFailsInTurn)$$

# One package at a time: those with real-time audio must not compete with those that only compute.
# The table importer's searches and the tests with thousands of runs would take minutes under the race detector.
# The first line compiles on all cores, which -p 1 would not. make lint does the vetting.
test:
	$(GO) list $(RACE) -trimpath -test -export ./... >/dev/null
	$(GO) test $(RACE) -trimpath -vet=off -p 1 -parallel 12 -skip '$(SIMULATED)' $$($(GO) list ./... | grep -v /internal/tables$$)
	CGO_ENABLED=0 $(GO) test -trimpath -vet=off ./internal/tables
	CGO_ENABLED=0 $(GO) test -trimpath -vet=off -run '$(SIMULATED)' ./internal/call/handover ./internal/records/store

SEEDS ?= 1000000
simulate:
	$(GO) test ./internal/call/handover -run '^TestSimulation$$' -v -timeout 2h -seeds $(SEEDS)

mutants:
	$(GO) test ./internal/call/handover -run TakenOut -v -mutate

lint:
	CGO_ENABLED=0 $(GO) -C tools build -trimpath -o ../bin/ github.com/golangci/golangci-lint/v2/cmd/golangci-lint
	CGO_ENABLED=0 GOFLAGS=-trimpath bin/golangci-lint run

FUZZTIME ?= 10s
fuzz:
	@grep -ro --include='*_test.go' '^func Fuzz\w*' . | while IFS=': ' read -r file _ target; do \
		echo "$$target"; $(GO) test "$$(dirname "$$file")" -run '^$$' -fuzz "^$$target$$" -fuzztime $(FUZZTIME) | tail -n 20 | grep -v '^fuzz: ' | tee /dev/stderr | grep -q '^PASS' || exit 1; done

bench:
	$(GO) test -p 1 -run '^$$' -bench . ./...

CALLS ?= 100
campaign:
	$(GO) test ./modem -run Campaign -v -timeout 1h -campaign $(CALLS) -docs ../docs

load: build
	$(GO) run ./internal/test/load -binary bin/psap-sip

cluster-test:
	$(GO) test ./internal/test/e2e -count 1 -v -run TestCluster

screenshots:
	$(GO) test ./internal/test/e2e -count 1 -run TestConsole -screenshots $(CURDIR)/bin

ARCHS ?= amd64 arm64
dist:
	mkdir -p $(DIST)
	rm -f $(DIST)/psap-sip*
	set -e; for arch in $(ARCHS); do \
		GOOS=linux GOARCH=$$arch $(BUILD) -o $(DIST)/psap-sip-linux-$$arch ./cmd/psap-sip; \
		ARCH=$$arch DIST=$(DIST) VERSION=$(VERSION) CGO_ENABLED=0 GOFLAGS=-trimpath $(GO) tool -modfile deploy/debian/go.mod nfpm package -f deploy/debian/nfpm.yaml -p deb -t $(DIST)/; \
	done
	cd $(DIST) && sha256sum psap-sip* >SHA256SUMS

clean:
	rm -rf bin dist
