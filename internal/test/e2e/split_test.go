package e2e

import (
	"net/netip"
	"os/exec"
	"strings"
	"syscall"
	"testing"

	"example.com/psap-sip/internal/lab/sim"
	"example.com/psap-sip/internal/test/siptest"
	"example.com/psap-sip/internal/test/testenv"
	"example.com/psap-sip/sip"
)

const (
	asteriskInFront = "deploy/asterisk/in-front/psap.yaml"
	eCallURN        = "urn:service:sos.ecall.automatic"
)

// splitSite is the real Kamailio with deploy/kamailio-split, a node with the shipped settings for a PBX in front,
// and a simulated PBX whose desks answer. Each has the address that the shipped files give it, moved by onLoopback.
type splitSite struct {
	t     *testing.T
	proxy sip.Address
	node  *node
	pbx   *sim.Station
}

func udpAt(host string, port int) sip.Address {
	return sip.Address{Transport: sip.UDP, AddrPort: netip.AddrPortFrom(netip.MustParseAddr(host), uint16(port))}
}

func newSplitSite(t *testing.T, settings string) *splitSite {
	kamailio, folder, port := testenv.Program(t, "kamailio", "kamailio"), t.TempDir(), testenv.FreePort(t)
	desks := sim.Answering(sim.Profile{Voice: sim.OperatorVoice})
	desks.SIP.Listen = []sip.Address{udpAt(pbxHost, port)}
	s := &splitSite{
		t:     t,
		proxy: udpAt(proxyHost, port),
		pbx:   station(t, desks),                                   // it closes after the node, which would otherwise ring it again
		node:  serveExample(t, settings, port, "PSAP_SIP_LISTEN="), // the node listens where the file says
	}
	same(t, "the node's address", s.node.sip, udpAt(psapHost, port))
	script := testenv.WriteFile(t, folder, "kamailio.cfg", onLoopback(read(t, root, "deploy/kamailio-split/kamailio.cfg"), port))
	testenv.Start(t, exec.Command(kamailio, "-DD", "-E", "-Y", folder, "-f", script))
	probe := s.dialog(carrierHost, "sip:kamailio.invalid")
	testenv.Eventually(t, "Kamailio", func() bool { // it responds to an OPTIONS only if that has no hops left
		return len(probe.Request("OPTIONS", "", "Max-Forwards: 0").Names()) > 0
	})
	return s
}

// dialog prepares a scripted call from a host to the proxy.
func (s *splitSite) dialog(from, uri string) *siptest.Dialog {
	return siptest.UDP(s.t, from).Dialog(s.proxy.AddrPort, uri)
}

// call places a simulated call from the carrier.
func (s *splitSite) call(p sim.Profile) party {
	carrier := station(s.t, sim.Options{SIP: sip.Config{Listen: []sip.Address{udpAt(carrierHost, 0)}}})
	return party{carrier.Call(s.proxy.URI("112"), p), s.t}
}

// converse checks that a caller and a desk hear each other, and that the desk's hang-up reaches the caller.
func converse(t *testing.T, caller, desk party) {
	t.Helper()
	caller.hears(sim.OperatorVoice)
	desk.hears(sim.CallerVoice)
	desk.HangUp()
	same(t, "the caller's end", caller.await(sim.Ended).Text, "the far end hung up")
}

func TestAnNGECallThroughTheSplitProxyRingsADesk(t *testing.T) {
	t.Parallel()
	for settings, extension := range map[string]string{asteriskInFront: "112", "deploy/freeswitch/in-front/psap.yaml": "queue"} {
		t.Run(settings, func(t *testing.T) {
			callLane.join(t)
			s := newSplitSite(t, settings)
			vehicle := s.call(ngVehicle())
			vehicle.await(sim.Acknowledged)
			desk := nthCalled(t, s.pbx, 1)
			same(t, "who rings the PBX", desk.Invite.Source, s.node.sip)
			same(t, "the extension", desk.Invite.Dialled.User(), extension)
			contains(t, "the name on the phone", desk.Invite.Caller.Name, vin)
			vehicle.hears(sim.OperatorVoice)
			desk.hears(sim.CallerVoice)
			vehicle.HangUp()
			same(t, "the desk's end", desk.await(sim.Ended).Text, "the far end hung up")
			s.node.awaitStory("answered msd:sip" + thenConnected + callerEnds)
			same(t, "the trunk", s.node.events()[0].Trunk, "proxy")
		})
	}
}

func TestTheSplitProxySendsOnlyMSDsAndURNsToTheNode(t *testing.T) {
	callLane.join(t)
	s := newSplitSite(t, asteriskInFront)
	const number = "sip:112@psap.invalid"
	offer := siptest.NewAudio(t, loopback).SDP("8")
	withMSD := ngBody(offer, string(encodedMSD()))
	stranger := s.dialog(loopback, eCallURN).Request("INVITE", withMSD, siptest.Mixed)
	for name, c := range map[string]struct {
		uri, body   string
		headers     []string
		wantNode    bool
		acknowledge bool
	}{
		"an NG-eCall":                   {eCallURN, withMSD, []string{siptest.Mixed, offersInfo}, true, true},
		"a URN without an MSD":          {"urn:service:sos", offer, nil, true, false},
		"a number with an MSD":          {number, withMSD, []string{siptest.Mixed}, true, true},
		"a number that offers the INFO": {number, offer, []string{offersInfo}, true, false},
		"a number alone":                {number, offer, nil, false, false},
	} {
		ok := s.dialog(carrierHost, c.uri).Request("INVITE", c.body, c.headers...).Answered()
		want := pbxHost
		if c.wantNode {
			want = psapHost
		}
		contains(t, "the Contact that answered "+name, ok.Header("Contact"), "@"+want+":")
		same(t, "an MSD was acknowledged in "+name, strings.Contains(ok.Body, `received="true"`), c.acknowledge)
	}
	sameItems(t, "messages to a host that is not the carrier", stranger.Names())
}

func TestTheSplitProxyLeavesACallWithoutAnMSDToThePBX(t *testing.T) {
	callLane.join(t)
	s := newSplitSite(t, asteriskInFront)
	caller := s.call(voiceCaller())
	desk := nthCalled(t, s.pbx, 1)
	same(t, "who rings the PBX", desk.Invite.Source, s.proxy)
	converse(t, caller, desk)
	same(t, "the node's events", story(s.node.events()), "")
}

func TestTheSplitProxyFailsOverToThePBX(t *testing.T) {
	t.Parallel()
	for name, fail := range map[string]func(*splitSite){
		"the node is down":   func(s *splitSite) { s.node.Kill() },
		"the node is frozen": func(s *splitSite) { s.node.Signal(syscall.SIGSTOP) },
		"the node is draining": func(s *splitSite) {
			s.call(ngVehicle()).hears(sim.OperatorVoice) // this call keeps the node from stopping
			s.node.Signal(syscall.SIGTERM)
			s.node.Await(s.t, "draining")
		},
	} {
		t.Run(name, func(t *testing.T) {
			callLane.join(t)
			s := newSplitSite(t, asteriskInFront)
			fail(s)
			earlier := len(s.pbx.Called.All())
			vehicle := s.call(ngVehicle())
			desk := nthCalled(t, s.pbx, earlier+1)
			same(t, "who rings the PBX", desk.Invite.Source, s.proxy)
			// Asterisk takes a URN in neither place.
			same(t, "the Request-URI's user", desk.Invite.Dialled.User(), "112")
			same(t, "the user in To", desk.Invite.To.User(), "112")
			converse(t, vehicle, desk)
		})
	}
}
