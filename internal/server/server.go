// Package server builds a node from its settings, and runs it.
package server

import (
	"context"
	"crypto/tls"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"sync"
	"sync/atomic"
	"time"

	"example.com/psap-sip/internal/atlas"
	"example.com/psap-sip/internal/call"
	"example.com/psap-sip/internal/call/leg"
	"example.com/psap-sip/internal/cluster"
	"example.com/psap-sip/internal/config"
	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/records"
	"example.com/psap-sip/internal/records/recording"
	"example.com/psap-sip/internal/records/webhook"
	"example.com/psap-sip/internal/support/serial"
	"example.com/psap-sip/internal/web"
	"example.com/psap-sip/internal/web/phone"
	"example.com/psap-sip/media"
	"example.com/psap-sip/sip"
)

// Options are what a server needs besides its settings.
type Options struct {
	Log     *slog.Logger
	Version string
	// OnEvent, if set, is called with this node's events, in order. No call waits for it.
	OnEvent func(event.Event)
	// PlaceTimeout, if set, is how long a call waits for the map.
	PlaceTimeout time.Duration
	// Network, if set, replaces this machine's network.
	Network Network
	// OpenHandset, if set, replaces WebRTC. It gets a browser's SDP offer, and returns the answer.
	OpenHandset func(offer event.SDP) (leg.Handset, event.SDP, error)
}

// Server is a running node.
type Server struct {
	options     Options
	node        event.NodeID
	settings    atomic.Pointer[settings]
	atlas       atomic.Pointer[atlas.Atlas]
	ports       *media.Pool
	recorder    *recording.Folder
	records     *records.Records
	switchboard *call.Switchboard
	agent       *sip.Agent
	metrics     *metrics
	http        *http.Server
	url         string
	roster      phone.Roster
	targets     cluster.Targets
	peers       cluster.Peers

	storageProblems atomic.Pointer[[]string]

	printer              serial.Queue // runs the log and Options.OnEvent, which may block
	unprinted            atomic.Int64 // events that wait for the printer
	failingRegistrations atomic.Int64
	draining             atomic.Bool
	callingBack          sync.Mutex  // locked while this node starts a call-back
	hasHeardItself       atomic.Bool // the node has responded to an OPTIONS of CheckAlive
	warnOfFirewall       sync.Once

	unregister, stop context.CancelFunc
	workers          sync.WaitGroup
}

// Start opens the records and all listeners, and begins to take calls.
func Start(c *config.Config, o Options) (*Server, error) {
	initial, err := newSettings(c)
	if err != nil {
		return nil, err
	}
	set, err := openTables(c)
	if err != nil {
		return nil, err
	}
	s := &Server{options: o, node: newNodeID(), ports: o.newPool(c.Media.Ports)}
	s.settings.Store(initial)
	firstMap, err := openMap(c)
	if err != nil {
		o.Log.Error("calls are answered without a map", "error", err)
	}
	s.useMap(firstMap)
	s.recorder = s.newRecorder(c.Store)
	s.switchboard = call.NewSwitchboard(call.Options{
		Node:         s.node,
		Settings:     s.config,
		Tables:       set,
		Ports:        s.ports,
		Recorder:     s.recorder,
		Publish:      s.publish,
		Log:          o.Log,
		Announcement: s.announcement,
		Atlas:        s.gazetteer,
		PlaceTimeout: o.PlaceTimeout,
		Staffed:      s.isStaffed,
		IsAvailable:  s.isAvailable,
	})
	s.metrics = newMetrics(s)
	listener, err := o.listenTCP(c.HTTP.Listen.AddrPort)
	if err != nil {
		return nil, ListenError("http.listen", err)
	}
	webhooks := func() []config.Webhook { return s.config().Webhooks }
	if s.records, err = records.Open(s.recordsOptions(webhooks)); err != nil {
		_ = listener.Close()
		return nil, err
	}
	if s.agent, err = sip.Listen(s.sipConfig()); err != nil {
		_ = listener.Close()
		_ = s.records.Close() // the listener's error is the one to report
		return nil, ListenError("sip.listen", err)
	}
	s.logForbiddenMediaPorts()
	s.switchboard.Open(s.agent)

	running, stop := context.WithCancel(context.Background())
	registered, unregister := context.WithCancel(running)
	s.stop = stop
	s.unregister = unregister
	go s.watchStorage(running)
	s.serveHTTP(running, listener)
	sender := &webhook.Sender{Outbox: s.records.Outbox, Changed: s.records.Journal.Changed, Log: o.Log, OnAttempt: s.metrics.countWebhookAttempt}
	if o.Network != nil {
		sender.Dial = o.Network.DialContext
	}
	s.workers.Go(func() { sender.Run(running) })
	s.workers.Go(func() { s.expireRecordings(running) })
	if c.Store.URL.Postgres() { // otherwise this node is alone
		s.workers.Go(func() { s.peers.Watch(running, s.records.Nodes) })
		s.workers.Go(func() { s.probeTargets(running) })
	}
	s.workers.Go(func() { s.releaseMemory(running) })
	for _, r := range c.Registrations {
		s.workers.Go(func() { s.register(registered, r) })
	}
	o.Log.Info("ready", "node", s.node, "sip", fmt.Sprint(s.SIP()), "console", s.url, "mode", c.Mode, "tables", set.String(), "store", c.Store.URL.String())
	for _, changed := range c.Assume.Changed() {
		o.Log.Info("a setting replaces an unconfirmed value", "setting", changed.Name, "value", changed.Value)
	}
	for _, warning := range c.Warnings {
		o.Log.Warn(warning)
	}
	return s, nil
}

// newNodeID returns an ID that sorts by the time of the start. Spool files are named after it, so they sort in the same
// way.
func newNodeID() event.NodeID {
	return event.NodeID(time.Now().UTC().Format("20060102-150405-")) + event.NewID[event.NodeID]()[:6]
}

func (s *Server) sipConfig() sip.Config {
	c := sipListenConfig(s.settings.Load)
	c.Network = s.options.Network
	c.Refused = s.switchboard.Refused
	c.Unreadable = s.unreadableLogger()
	c.Ready = s.ready
	c.Invite = s.switchboard.Invite
	c.Logger = s.options.Log
	return c
}

func (s *Server) serveHTTP(running context.Context, listener net.Listener) {
	s.url = "http://" + listener.Addr().String()
	if s.config().HTTP.TLS.Cert != "" {
		s.url = "https://" + listener.Addr().String()
		listener = tls.NewListener(listener, &tls.Config{
			MinVersion:         tls.VersionTLS12,
			GetConfigForClient: func(*tls.ClientHelloInfo) (*tls.Config, error) { return s.settings.Load().web, nil },
		})
	}
	s.http = &http.Server{
		Handler: web.New(web.Options{
			Settings:    s.config,
			Journal:     s.records.Journal,
			Calls:       s.records.Calls,
			Audit:       s.records.Audit,
			Nodes:       s.records.Nodes,
			Outbox:      s.records.Outbox,
			Actions:     actions{s},
			Recordings:  s.recorder,
			Atlas:       s.atlas.Load,
			Roster:      &s.roster,
			Metrics:     s.metrics.handler,
			WhyNotReady: s.whyNotReady,
			Problems:    s.knownStorageProblems,
			Log:         s.options.Log,
		}),
		ReadHeaderTimeout: 10 * time.Second,
		IdleTimeout:       2 * time.Minute,
		MaxHeaderBytes:    32 << 10,
		BaseContext:       func(net.Listener) context.Context { return running },
		ErrorLog:          slog.NewLogLogger(s.options.Log.Handler(), slog.LevelDebug),
	}
	s.workers.Go(func() { _ = s.http.Serve(listener) }) // returns when it is shut down
}

// SIP returns the addresses on which the node listens for SIP.
func (s *Server) SIP() []sip.Address { return s.agent.Addresses() }

// URL returns the console's address.
func (s *Server) URL() string { return s.url }

// Shutdown refuses new calls, and lets the calls in progress run to their end or until ctx ends. Then it closes the
// listeners and the records. It returns an error if any record was lost.
func (s *Server) Shutdown(ctx context.Context) error {
	s.draining.Store(true)
	s.unregister()
	s.switchboard.Drain(ctx)
	s.stop()
	grace, cancel := context.WithTimeout(context.WithoutCancel(ctx), time.Second)
	defer cancel()
	if s.http.Shutdown(grace) != nil {
		_ = s.http.Close()
	}
	s.workers.Wait()
	s.agent.Close()
	s.useMap(nil)
	s.recorder.Wait()
	err := s.records.Close()
	printed := make(chan struct{})
	s.printer.Do(func() { close(printed) })
	select {
	case <-printed:
	case <-time.After(time.Second): // the output is blocked, as when nobody reads it
	}
	return err
}

// Close is like Shutdown, but ends the calls in progress at once.
func (s *Server) Close() {
	ended, cancel := context.WithCancel(context.Background())
	cancel()
	_ = s.Shutdown(ended) // the log has what was lost
}
