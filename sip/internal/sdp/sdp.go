// Package sdp reads the audio and text streams of a session description (RFC 4566).
package sdp

import (
	"cmp"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strconv"
	"strings"

	"github.com/pion/sdp/v3"

	"example.com/psap-sip/sip/internal/header"
)

// Limits on a session description.
const (
	MaxSize    = 16 << 10
	maxStreams = 16
)

// ErrNoAudio is returned for an SDP without an audio stream that we could use.
var ErrNoAudio = errors.New("the SDP has no audio stream with G.711 or AMR over RTP/AVP or RTP/SAVP")

// Stream contains what an SDP says about one audio or text stream.
type Stream struct {
	Remote     netip.AddrPort // invalid if the SDP gives no usable IP address
	RemoteRTCP netip.AddrPort
	Format
	Send    bool // the far end wants to receive
	Receive bool // the far end will send

	Suite     string // the SRTP crypto suite, or "" for plain RTP
	RemoteKey [KeySize]byte
	RemoteMKI string
	PlainRTCP bool
}

// Description is one stream of the far end's SDP at one address, together with the m= lines that an answer must repeat.
type Description struct {
	MediaLines [][]string // the fields of each m= line
	Index      int        // the index of this stream in MediaLines
	Media      Stream
	Formats    []Format  // the stream's formats that we know, in the SDP's order
	Bindings   []Binding // all of the stream's payload types
	// Text is the stream of real-time text beside the audio, or nil.
	Text      *Description
	CryptoTag string
	Limits    Limits
	RTCP      RTCPBandwidth

	Host           string // the host name, if the SDP gives a name instead of an IP address
	port, rtcpPort uint16
}

// These are the positions of the fields in an m= line.
const (
	kindField = iota
	portField
	protocolField
	firstFormatField
)

// Protocol returns the protocol of the stream's m= line in upper case, such as RTP/AVP.
func (d *Description) Protocol() string { return strings.ToUpper(d.MediaLines[d.Index][protocolField]) }

// SendingTo combines an IP address with the stream's ports for RTP and RTCP. rtcp is invalid if the far end has turned RTCP off.
func (d *Description) SendingTo(ip netip.Addr) (rtp, rtcp netip.AddrPort) {
	if d.RTCP != (RTCPBandwidth{}) {
		rtcp = netip.AddrPortFrom(ip, d.rtcpPort)
	}
	return netip.AddrPortFrom(ip, d.port), rtcp
}

// connectionKey names the attribute into which tidy turns each c= line, because pion keeps only one c= line per section.
const connectionKey = "psap-connection"

// tidy rewrites an SDP into the order and form that pion requires, and keeps only the lines that we use.
// It replaces each m= line with a placeholder, and returns the fields of the original m= lines separately.
func tidy(body []byte) (text string, streams [][]string) {
	type section struct{ media, attributes string }
	sections := []section{{media: "v=0\r\no=- 0 0 IN IP4 0.0.0.0\r\ns=-\r\n"}}
	for line := range strings.Lines(string(body)) {
		kind, value, _ := strings.Cut(strings.Trim(line, " \t\r\n\x00"), "=")
		fields := strings.Fields(value)
		current := &sections[len(sections)-1]
		switch {
		case kind == "m":
			streams = append(streams, fields)
			sections = append(sections, section{media: "m=audio 0 RTP/AVP 0\r\n"})
		case kind == "c" && len(fields) >= 3:
			address, _, _ := strings.Cut(fields[2], "/")
			current.attributes += "a=" + connectionKey + ":" + address + "\r\n"
		case kind == "b":
			current.attributes += "a=" + bandwidthKey + strings.Join(fields, "") + "\r\n"
		case kind == "a" && len(fields) > 0:
			current.attributes += "a=" + strings.Join(fields, " ") + "\r\n"
		}
	}
	sections[0].attributes = "t=0 0\r\n" + sections[0].attributes
	var b strings.Builder
	for _, s := range sections {
		b.WriteString(s.media + s.attributes)
	}
	return b.String(), streams
}

// Parse returns the first audio stream with a codec that we know. The stream's format is the first known format that it lists.
func Parse(body []byte) (*Description, error) {
	all, err := ParseChoices(body)
	if err != nil {
		return nil, err
	}
	return all[0], nil
}

// ParseChoices returns a description for each address of each audio stream with a codec that we know.
// Unless it returns an error, it returns at least one description.
func ParseChoices(body []byte) (all []*Description, err error) {
	if len(body) > MaxSize {
		return nil, fmt.Errorf("the SDP has %d octets, and the limit is %d", len(body), MaxSize)
	}
	text, lines := tidy(body)
	if len(lines) > maxStreams {
		return nil, fmt.Errorf("the SDP has %d streams, and the limit is %d", len(lines), maxStreams)
	}
	var session sdp.SessionDescription
	if err := session.UnmarshalString(text); err != nil {
		return nil, fmt.Errorf("the SDP cannot be read: %w", err)
	}
	var texts []*Description
	for i, stream := range session.MediaDescriptions[:min(len(lines), len(session.MediaDescriptions))] {
		d := &Description{MediaLines: lines, Index: i}
		switch {
		case d.read(&session, stream, "audio", audioFormats):
			all = append(all, d.atEachAddress(&session, stream)...)
		case d.read(&session, stream, "text", textFormats):
			texts = append(texts, d.atEachAddress(&session, stream)...)
		}
	}
	for _, d := range all {
		d.Text = textBeside(d, texts)
	}
	if len(all) == 0 {
		return nil, ErrNoAudio
	}
	return all, nil
}

// formatReader returns the formats of an m= line that we know.
type formatReader func(formats []string, stream *sdp.MediaDescription) []Format

// read fills in d from a stream. It reports whether the stream is of the given kind, such as audio, and is usable.
func (d *Description) read(session *sdp.SessionDescription, stream *sdp.MediaDescription, kind string, known formatReader) bool {
	line := d.MediaLines[d.Index]
	if len(line) <= firstFormatField || !strings.EqualFold(line[kindField], kind) {
		return false
	}
	first, _, _ := strings.Cut(line[portField], "/")
	port, err := strconv.ParseUint(first, 10, 16)
	d.Formats = known(line[firstFormatField:], stream)
	d.Bindings = bindings(line[firstFormatField:], stream)
	if err != nil || port == 0 || len(d.Formats) == 0 {
		return false
	}
	d.Media.Format = d.Formats[0]
	switch d.Protocol() {
	case "RTP/AVP", "RTP/AVPF":
	case "RTP/SAVP", "RTP/SAVPF":
		if !d.readCrypto(stream) {
			return false
		}
	default:
		return false
	}

	m := &d.Media
	m.Send = true
	m.Receive = true
	for _, a := range slices.Concat(session.Attributes, stream.Attributes) {
		switch key := strings.ToLower(a.Key); key {
		case "sendrecv", "sendonly", "recvonly", "inactive": // The direction is from the far end's point of view.
			m.Send = strings.Contains(key, "recv")
			m.Receive = strings.Contains(key, "send")
		}
	}
	d.readBandwidth(session, stream)
	rtcp, _ := stream.Attribute("rtcp")
	rtcp, _, _ = strings.Cut(rtcp, " ")
	d.port = uint16(port)
	d.rtcpPort = cmp.Or(uint16(header.Number(rtcp)), uint16(port)+1)
	return true
}

// atEachAddress returns a copy of the description for each of its c= lines, and for each altc attribute (RFC 6947).
func (d *Description) atEachAddress(session *sdp.SessionDescription, stream *sdp.MediaDescription) (all []*Description) {
	hosts := attributes(stream.Attributes, connectionKey)
	if len(hosts) == 0 {
		hosts = attributes(session.Attributes, connectionKey)
	}
	if len(hosts) == 0 {
		hosts = []string{""}
	}
	for _, host := range hosts {
		all = append(all, d.at(host))
	}
	for _, alternative := range attributes(stream.Attributes, "altc") {
		if fields := strings.Fields(alternative); len(fields) >= 4 {
			port, _, _ := strings.Cut(fields[3], "/")
			other := *d
			other.port = uint16(header.Number(port))
			other.rtcpPort = other.port + 1
			all = append(all, other.at(fields[2]))
		}
	}
	return all
}

func attributes(all []sdp.Attribute, key string) (values []string) {
	for _, a := range all {
		if strings.EqualFold(a.Key, key) {
			values = append(values, a.Value)
		}
	}
	return values
}

// at returns a copy of the description for one address or host name.
func (d Description) at(host string) *Description {
	ip, err := netip.ParseAddr(strings.Trim(host, "[]"))
	switch {
	case err != nil && header.ValidHost(host) && !strings.HasSuffix(host, ".invalid"):
		d.Host = host
	case err != nil || ip.IsUnspecified() || ip.IsMulticast():
		d.Media.Send = false // 0.0.0.0 is the old way to put a call on hold.
	default:
		d.Media.Remote, d.Media.RemoteRTCP = d.SendingTo(ip.Unmap())
	}
	return &d
}
