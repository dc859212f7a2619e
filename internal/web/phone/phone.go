// Package phone connects a person's browser to a call, by WebRTC.
//
// It is an ICE-lite agent (RFC 8445) on one port of the media range. It uses no STUN server, and sends only to an address
// from which the browser has passed an ICE check. Audio is A-law, and commands arrive on a data channel.
package phone

import (
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/netip"
	"strings"
	"sync"
	"time"

	"github.com/pion/ice/v4"
	"github.com/pion/interceptor"
	"github.com/pion/webrtc/v4"

	"example.com/psap-sip/internal/call/leg"
	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/media"
)

const (
	// silenceTimeout is how long a browser may send no packet at all before it counts as lost.
	// A muted browser still sends packets.
	silenceTimeout = 4 * time.Second
	// maxCommandSize is the size of the largest command, in octets.
	maxCommandSize = 8 << 10
	maxPacketSize  = 1500
)

var aLaw = webrtc.RTPCodecParameters{
	RTPCodecCapability: webrtc.RTPCodecCapability{MimeType: webrtc.MimeTypePCMA, ClockRate: 8000},
	PayloadType:        8,
}

// Network says where browsers reach this node.
type Network struct {
	Ports *media.Pool
	// Listen are the addresses to bind. An unspecified address stands for all addresses of this machine.
	Listen []netip.Addr
	// Advertise, if valid, is a public address that NAT maps to one of the Listen addresses.
	Advertise netip.Addr
	// Log is told when a browser probably cannot use these addresses.
	Log *slog.Logger
}

// Handset is one browser's connection for one call. It is a leg.Handset.
type Handset struct {
	network    Network
	port       *port
	peer       *webrtc.PeerConnection
	toBrowser  *webrtc.TrackLocalStaticRTP
	commands   *webrtc.DataChannel
	closeAudio func() error
	closing    sync.Once
}

// Open answers a browser's offer. If the offer cannot be used, the error is an event.Refusal.
func Open(n Network, offer event.SDP) (*Handset, event.SDP, error) {
	port, err := openPort(n)
	if err != nil {
		return nil, "", err
	}
	h := &Handset{network: n, port: port}
	if err := h.prepare(); err != nil {
		h.Close()
		return nil, "", err
	}
	answer, err := h.negotiate(withoutCandidates(string(offer)))
	if err != nil {
		h.Close()
		return nil, "", event.Refusal(fmt.Sprintf("the offer is of no use: %.200s", err))
	}
	return h, event.SDP(withCandidate(answer, n.Advertise, port.number)), nil
}

func (h *Handset) prepare() (err error) {
	var settings webrtc.SettingEngine
	settings.LoggerFactory = quietLogger
	settings.SetLite(true)
	settings.SetICEUDPMux(h.port.mux)
	settings.SetIncludeLoopbackCandidate(true)
	settings.SetICEMulticastDNSMode(ice.MulticastDNSModeDisabled)
	settings.SetNetworkTypes([]webrtc.NetworkType{webrtc.NetworkTypeUDP4, webrtc.NetworkTypeUDP6})
	settings.SetICETimeouts(silenceTimeout, silenceTimeout, silenceTimeout/8)
	settings.SetSCTPMaxMessageSize(maxCommandSize)
	var codecs webrtc.MediaEngine
	if err := codecs.RegisterCodec(aLaw, webrtc.RTPCodecTypeAudio); err != nil {
		return err
	}
	api := webrtc.NewAPI(webrtc.WithSettingEngine(settings), webrtc.WithMediaEngine(&codecs), webrtc.WithInterceptorRegistry(new(interceptor.Registry)))
	if h.peer, err = api.NewPeerConnection(webrtc.Configuration{}); err != nil {
		return err
	}
	if h.toBrowser, err = webrtc.NewTrackLocalStaticRTP(aLaw.RTPCodecCapability, "caller", "psap-sip"); err != nil {
		return err
	}
	if _, err = h.peer.AddTrack(h.toBrowser); err != nil {
		return err
	}
	h.commands, err = h.peer.CreateDataChannel("commands", &webrtc.DataChannelInit{Negotiated: new(true), ID: new(uint16(0))})
	return err
}

func (h *Handset) negotiate(offer string) (string, error) {
	if !strings.Contains(offer, "m=audio ") || !strings.Contains(strings.ToUpper(offer), " PCMA/8000") {
		return "", errors.New("it has no audio in PCMA")
	}
	if err := h.peer.SetRemoteDescription(webrtc.SessionDescription{Type: webrtc.SDPTypeOffer, SDP: offer}); err != nil {
		return "", err
	}
	answer, err := h.peer.CreateAnswer(nil)
	if err != nil {
		return "", err
	}
	gathered := webrtc.GatheringCompletePromise(h.peer)
	if err := h.peer.SetLocalDescription(answer); err != nil {
		return "", err
	}
	<-gathered // does not block, because the only candidates are the open sockets
	return h.peer.LocalDescription().SDP, nil
}

// Start implements leg.Handset. The browser has not received our answer yet, so no packet or command is missed.
func (h *Handset) Start(audio net.Conn, controls *leg.Controls) {
	h.closeAudio = audio.Close
	h.peer.OnTrack(func(microphone *webrtc.TrackRemote, _ *webrtc.RTPReceiver) {
		controls.Connected()
		packet := make([]byte, maxPacketSize)
		for {
			n, _, err := microphone.Read(packet)
			if err != nil {
				controls.Lost()
				return
			}
			_, _ = audio.Write(packet[:n]) // it fails when the leg has ended
		}
	})
	h.peer.OnConnectionStateChange(func(state webrtc.PeerConnectionState) {
		if state >= webrtc.PeerConnectionStateDisconnected { // or failed, or closed
			controls.Lost()
		}
	})
	h.commands.OnMessage(func(m webrtc.DataChannelMessage) { handleCommand(m.Data, controls) })
	go h.playToBrowser(audio)
	if h.network.hasOnlyLoopback() {
		time.AfterFunc(loopbackWarningDelay, h.warnIfStuckOnLoopback)
	}
}

func (h *Handset) playToBrowser(audio net.Conn) {
	packet := make([]byte, maxPacketSize)
	for {
		n, err := audio.Read(packet)
		if err != nil {
			return
		}
		_, _ = h.toBrowser.Write(packet[:n]) // a packet that cannot leave is lost
	}
}

// command is one message of the data channel.
type command struct {
	HangUp     bool         `json:"hang_up"`
	Leave      bool         `json:"leave"`   // with HangUp: the call must go on without this person
	Pass       string       `json:"pass"`    // the name of the target to pass the call to
	PassTo     event.Callee `json:"pass_to"` // the contact or the colleague to pass the call to
	CancelPass bool         `json:"cancel_pass"`
	Type       string       `json:"type"` // real-time text
}

func handleCommand(message []byte, controls *leg.Controls) {
	var c command
	switch {
	case len(message) > maxCommandSize || json.Unmarshal(message, &c) != nil:
	case c.HangUp && c.Leave:
		controls.Leave()
	case c.HangUp:
		controls.HangUp()
	case c.Pass != "":
		controls.Pass(c.Pass)
	case c.PassTo != event.Callee{}:
		controls.PassTo(c.PassTo)
	case c.CancelPass:
		controls.CancelPass()
	case c.Type != "":
		controls.Type(c.Type)
	}
}

// PassFailed implements leg.Handset.
func (h *Handset) PassFailed() {
	_ = h.commands.SendText(`{"pass_failed": true}`) // the browser may be gone
}

// Close implements leg.Handset.
func (h *Handset) Close() { h.closing.Do(func() { go h.release() }) }

func (h *Handset) release() {
	if h.peer != nil {
		_ = h.peer.Close() // the browser may be gone
	}
	if h.closeAudio != nil {
		_ = h.closeAudio()
	}
	h.port.close()
}
