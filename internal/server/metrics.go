package server

import (
	"net/http"
	"regexp"
	"strconv"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/pushpull"
)

// metrics are the node's Prometheus metrics.
type metrics struct {
	waits                                        *waits
	handler                                      http.Handler
	calls, outcomes, msds, fallbacks, webhook    *prometheus.CounterVec
	timeToMSD                                    *prometheus.HistogramVec
	voiceBlocked, timeToPerson                   prometheus.Histogram
	received, lost, operatorFailures, unreadable prometheus.Counter
}

// The reasons for which a call may end unattended, and for which a wait may end without an MSD.
var (
	flaggedReasons = []event.Reason{
		event.CallerHungUp, event.ConnectionLost, event.OperatorHungUp, event.NoAudio, event.RefusedByUs, event.Shutdown, event.NodeLost,
		event.Vanished, event.Expired, event.Failed, event.ClosedByUs, event.ClearedDown,
	}
	fallbackReasons = []pushpull.Reason{
		pushpull.NoInitiation, pushpull.NoSync, pushpull.NoMSD, pushpull.InvalidMSD, pushpull.ModemFailed, pushpull.NoModem, pushpull.Stopped,
	}
)

func newMetrics(s *Server) *metrics {
	liveHeap := collectors.GoRuntimeMetricsRule{Matcher: regexp.MustCompile(`^/gc/heap/live:bytes$`)}
	registry := prometheus.NewRegistry()
	registry.MustRegister(collectors.NewGoCollector(collectors.WithGoCollectorRuntimeMetrics(liveHeap)),
		collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	with := promauto.With(registry)
	opts := func(name, help string) prometheus.CounterOpts {
		return prometheus.CounterOpts{Namespace: "psap", Name: name, Help: help}
	}
	gauge := func(name, help string, read func() int) {
		with.NewGaugeFunc(prometheus.GaugeOpts(opts(name, help)), func() float64 { return float64(read()) })
	}
	counter := func(name, help string, read func() uint64) {
		with.NewCounterFunc(opts(name, help), func() float64 { return float64(read()) })
	}
	seconds := func(name, help string) prometheus.HistogramOpts {
		return prometheus.HistogramOpts{
			Namespace: "psap",
			Name:      name,
			Help:      help,
			Buckets:   []float64{0.2, 1, 2, 3, 4, 5, 6, 8, 10, 15, 20, 30},
		}
	}
	toPerson := seconds("time_to_person_seconds", "From the answer to a person.")
	toPerson.Buckets = append(toPerson.Buckets, 45, 60, 120, 300, 600)
	waits := new(waits)

	gauge("calls_active", "Calls in progress.", func() int { return s.switchboard.Stats().Calls })
	gauge("calls_waiting", "Callers who wait for a person.", waits.callers)
	with.NewGaugeFunc(prometheus.GaugeOpts(opts("oldest_wait_seconds", "How long the longest-waiting caller has waited.")), waits.oldestSeconds)
	gauge("calls_parked", "Callers whom an operator has put on hold.", waits.parked)
	gauge("parties_active", "Added parties that are on the line, or are being rung.", waits.parties)
	gauge("ready", "1 while new calls are taken.", func() int { return oneIf(s.switchboard.Ready()) })
	gauge("rtp_ports_in_use", "Open pairs of RTP and RTCP ports.", s.ports.InUse)
	gauge("store_up", "1 while the database takes records.", func() int { return oneIf(s.records.Journal.Health().DatabaseUp) })
	gauge("spool_up", "1 while the spool can be written and read.", func() int { return oneIf(!s.records.Journal.Health().SpoolFailing) })
	counter("recordings_failed_total", "Recordings that could not be written, or not to their end.", s.recorder.Failures)
	gauge("spool_depth", "Events and audit entries that the database does not have yet.", func() int { return s.records.Journal.Health().Backlog })
	gauge("registrations_failing", "Registrations whose last attempt failed.", func() int { return int(s.failingRegistrations.Load()) })
	counter("spool_dropped_total", "Events dropped because the spool was full.", func() uint64 { return s.records.Journal.Health().Dropped })
	counter("calls_turned_away_total", "Calls that got 503.", func() uint64 { return s.switchboard.Stats().TurnedAway })
	counter("refusals_unrecorded_total", "Refused calls that left no record, in a flood.", func() uint64 { return s.switchboard.Stats().Unrecorded })
	counter("frames_total", "20 ms frames of all calls.", func() uint64 { return s.switchboard.Stats().Frames })
	counter("frames_late_total", "Frames sent over 10 ms after their time.", func() uint64 { return s.switchboard.Stats().LateFrames })
	m := &metrics{
		waits:            waits,
		handler:          promhttp.HandlerFor(registry, promhttp.HandlerOpts{}),
		calls:            with.NewCounterVec(opts("calls_total", "Calls begun, by their first event."), []string{"type"}),
		outcomes:         with.NewCounterVec(opts("calls_ended_total", "Calls ended."), []string{"reason", "unattended"}),
		msds:             with.NewCounterVec(opts("msds_total", "MSDs received."), []string{"via", "valid"}),
		fallbacks:        with.NewCounterVec(opts("fallbacks_total", "Waits that ended without an MSD."), []string{"reason"}),
		webhook:          with.NewCounterVec(opts("webhook_attempts_total", "Requests to webhooks."), []string{"ok"}),
		timeToMSD:        with.NewHistogramVec(seconds("time_to_msd_seconds", "From the answer or the request to the MSD."), []string{"via"}),
		voiceBlocked:     with.NewHistogram(seconds("voice_blocked_seconds", "For how long the modem had the line in a call.")),
		timeToPerson:     with.NewHistogram(toPerson),
		received:         with.NewCounter(opts("rtp_packets_received_total", "RTP packets from the callers of ended calls.")),
		lost:             with.NewCounter(opts("rtp_packets_lost_total", "RTP packets from them that never came.")),
		unreadable:       with.NewCounter(opts("sip_unreadable_total", "Messages from trunks that could not be read.")),
		operatorFailures: with.NewCounter(opts("operator_failures_total", "Attempts to ring an operator that failed.")),
	}
	// Each series is created at 0 here. A series that began at 1 would hide its first increase from an alert.
	m.calls.WithLabelValues(string(event.Answered))
	m.calls.WithLabelValues(string(event.Refused))
	for _, reason := range flaggedReasons {
		m.outcomes.WithLabelValues(string(reason), "true")
	}
	for _, reason := range fallbackReasons {
		m.fallbacks.WithLabelValues(string(reason))
	}
	m.webhook.WithLabelValues("true")
	m.webhook.WithLabelValues("false")
	for _, via := range []event.Via{event.InBand, event.BySIP} {
		m.msds.WithLabelValues(string(via), "false")
		m.msds.WithLabelValues(string(via), "true")
		m.timeToMSD.WithLabelValues(string(via))
	}
	return m
}

func oneIf(isTrue bool) int {
	if isTrue {
		return 1
	}
	return 0
}

func (m *metrics) observe(e *event.Event) {
	if e.IsFirst() {
		m.calls.WithLabelValues(string(e.Type)).Inc()
	}
	if toPerson, justReached := m.waits.observe(e); justReached {
		m.timeToPerson.Observe(toPerson.Seconds())
	}
	switch e.Type {
	case event.MSDReceived:
		m.msds.WithLabelValues(string(e.Via), "true").Inc()
		m.timeToMSD.WithLabelValues(string(e.Via)).Observe(e.Elapsed.Duration().Seconds())
	case event.MSDInvalid:
		m.msds.WithLabelValues(string(e.Via), "false").Inc()
	case event.Fallback:
		m.fallbacks.WithLabelValues(string(e.Reason)).Inc()
	case event.OperatorFailed:
		if e.Reason != event.Withdrawn {
			m.operatorFailures.Inc()
		}
	case event.Ended:
		m.outcomes.WithLabelValues(string(e.Reason), strconv.FormatBool(e.Unattended)).Inc()
		m.voiceBlocked.Observe(e.VoiceBlocked.Duration().Seconds())
		m.received.Add(float64(e.Packets.Received))
		m.lost.Add(float64(e.Packets.Lost))
	default:
	}
}

func (m *metrics) countLost(calls int) {
	m.outcomes.WithLabelValues(string(event.NodeLost), "true").Add(float64(calls))
}

func (m *metrics) countWebhookAttempt(ok bool) {
	m.webhook.WithLabelValues(strconv.FormatBool(ok)).Inc()
}
