version: "2"

run:
  timeout: 10m

linters:
  default: standard
  enable:
    - bodyclose
    - copyloopvar
    - depguard
    - durationcheck
    - errorlint
    - exhaustive
    - gocritic
    - intrange
    - misspell
    - nolintlint
    - revive
    - unconvert
    - unparam
    - usestdlibvars
  settings:
    depguard:
      rules:
        look-alikes: # packages that an editor imports by mistake
          files: ["!$test"]
          deny:
            - {pkg: text/template, desc: "it does not escape a caller's text; use html/template"}
            - {pkg: math/rand$, desc: "use crypto/rand, or math/rand/v2 with a seed"}
        pure-vocabulary:
          files: ["**/internal/event/*.go", "**/internal/call/handover/*.go"]
          deny:
            - {pkg: example.com/psap-sip/sip, desc: "the call converts what comes from a SIP session"}
            - {pkg: example.com/psap-sip/media, desc: "the call converts what comes from an RTP stream"}
    errcheck:
      # These print to a terminal, or to a buffer whose Flush reports the error.
      exclude-functions: [fmt.Fprint, fmt.Fprintf, fmt.Fprintln]
    exhaustive:
      default-signifies-exhaustive: true
    nolintlint:
      require-explanation: true
      require-specific: true
  exclusions:
    rules:
      - {linters: [errcheck], source: "^\\s*defer .*\\.(Close|Remove|RemoveAll|Flush)\\("}

formatters:
  enable: [gofmt]

issues:
  max-issues-per-linter: 0
  max-same-issues: 0
