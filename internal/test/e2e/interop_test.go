package e2e

import (
	"bytes"
	"encoding/hex"
	"fmt"
	"net/netip"
	"os/exec"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/lab/sim"
	"example.com/psap-sip/internal/test/siptest"
	"example.com/psap-sip/internal/test/testenv"
)

func TestTsharkFindsNothingMalformed(t *testing.T) {
	callLane.join(t)
	tshark := testenv.Program(t, "tshark", "tshark")
	pbx, operatorsAudio := siptest.UDP(t, loopback), siptest.NewAudio(t, loopback)
	e := start(t, "operator: {targets: {uri: '%s', gateway: true}}", pbx.URI("desk"))
	d, vehiclesAudio := e.scriptedCaller("urn:service:sos.ecall.automatic")
	sdp := func(a *siptest.Audio) string {
		return a.SDP("8 101", "a=rtpmap:101 telephone-event/8000", fmt.Sprint("a=rtcp:", a.Addr.Port()))
	}
	// tshark warns of any NUL in a SIP body, so this MSD has none.
	printable, _ := hex.DecodeString("0324101a" + scriptedMSDTail)
	to := d.Invite(ngBody(sdp(vehiclesAudio), string(printable)), siptest.Mixed, offersInfo, "Supported: timer", "Session-Expires: 4;refresher=uas", "Allow: UPDATE").Media()
	go vehiclesAudio.Play(to, siptest.Packetize(tone(sim.CallerVoice, time.Second), 160))
	operator, _ := pbx.Accept(sdp(operatorsAudio), offersInfo)
	id := e.await(event.OperatorConnected).Call
	d.Reply(d.Expect("UPDATE"), 200, "", "Session-Expires: 1800;refresher=uac")
	d.Request("OPTIONS", "").Request("INFO", "Signal=5", "Content-Type: application/dtmf-relay").Request("INFO", "", "Info-Package: x").Expect("469 INFO")
	e.act(id, "request-msd")
	d.Reply(d.Expect("INFO"), 200, "")
	d.Request("INFO", siptest.Multipart(siptest.Part(siptest.MSDType, "2@v", string(printable))), siptest.Mixed)
	pbx.Reply(pbx.Expect("INFO"), 200, "")
	operator.Request("REFER", "", "Refer-To: <"+pbx.URI("other")+">")
	invite := pbx.Expect("INVITE")
	pbx.Reply(invite, 180, "", "Require: 100rel", "RSeq: 1")
	pbx.Reply(pbx.Expect("PRACK"), 200, "")
	testenv.AwaitAtLeast(t, "the packets that are not RTP", 2, func() int { return len(vehiclesAudio.Raw.All()) - len(vehiclesAudio.Inbox.All()) })
	e.act(id, "clear-down")
	pbx.Reply(pbx.Expect("CANCEL"), 200, "")
	pbx.Reply(invite, 487, "")
	pbx.Reply(pbx.Expect("BYE"), 200, "")
	d.Reply(d.Expect("BYE"), 200, "")

	var file bytes.Buffer
	w, sent := pcapgo.NewWriter(&file), 0
	testenv.Check(t, w.WriteFileHeader(65535, layers.LinkTypeRaw))
	write := func(port layers.UDPPort, payload []byte) {
		packet, host := gopacket.NewSerializeBuffer(), netip.MustParseAddr(loopback).AsSlice()
		testenv.Check(t, gopacket.SerializeLayers(packet, gopacket.SerializeOptions{FixLengths: true},
			&layers.IPv4{Version: 4, TTL: 64, Protocol: layers.IPProtocolUDP, SrcIP: host, DstIP: host}, &layers.UDP{SrcPort: port, DstPort: port}, gopacket.Payload(payload)))
		testenv.Check(t, w.WritePacket(gopacket.CaptureInfo{CaptureLength: len(packet.Bytes()), Length: len(packet.Bytes())}, packet.Bytes()))
		sent++
	}
	for _, m := range slices.Concat(d.Inbox.All(), pbx.Inbox.All()) {
		write(5060, []byte(m.Raw))
	}
	for _, packet := range slices.Concat(vehiclesAudio.Raw.All(), operatorsAudio.Raw.All()) {
		write(4000, packet)
	}
	path := testenv.WriteFile(t, t.TempDir(), "sent.pcap", file.String())
	rows := testenv.Run(t, exec.Command(tshark, "-n", "-r", path, "-d", "udp.port==4000,rtp", "-T", "fields", "-e", "frame.protocols", "-e", "_ws.malformed", "-e", "_ws.expert.severity", "-e", "_ws.expert.message"))
	same(t, "packets", strings.Count(rows, "\n"), sent)
	contains(t, "the protocols", rows, ":sip", ":sdp", ":xml", ":rtp\t", ":rtcp", ":rtpevent")
	const warningSeverity, errorSeverity, unknownProtocol = "6291456", "8388608", "udp:data"
	for row := range strings.Lines(rows) {
		lacks(t, "a packet", strings.ToLower(row), "malformed", warningSeverity, errorSeverity, unknownProtocol)
	}
}
