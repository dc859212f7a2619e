package sip

import (
	"cmp"
	"encoding/base64"
	"errors"
	"fmt"
	"net/netip"
	"strconv"
	"strings"

	"github.com/pion/sdp/v3"
)

// Limits on a session description.
const (
	maxSDP     = 16 << 10
	maxStreams = 16
)

// Codec is an audio encoding, by its name in SDP.
type Codec string

// The two kinds of G.711.
const (
	PCMA Codec = "PCMA"
	PCMU Codec = "PCMU"
)

// Media is the audio that offer and answer agreed on.
type Media struct {
	Remote      netip.AddrPort // invalid while the far end names none
	RemoteRTCP  netip.AddrPort
	Codec       Codec
	PayloadType uint8
	EventType   uint8 // the payload type of telephone-event, or 0 for none
	Send        bool  // the far end wants our audio
	Receive     bool  // it will send its own

	Suite               string // of SRTP, or "" for plain RTP
	LocalKey, RemoteKey [30]byte
}

// description is the far end's SDP.
type description struct {
	lines     [][]string // the fields of each m= line
	chosen    int        // the one that we use
	media     Media
	cryptoTag string
}

// tidy keeps the lines that we read, in the order and form that pion insists
// on. It also returns the m= lines as they were.
func tidy(body []byte) (text string, streams [][]string) {
	type section struct{ media, connection, attributes string }
	sections := []section{{media: "v=0\r\no=- 0 0 IN IP4 0.0.0.0\r\ns=-\r\n"}}
	for line := range strings.Lines(string(body)) {
		kind, value, _ := strings.Cut(strings.Trim(line, " \t\r\n\x00"), "=")
		fields, current := strings.Fields(value), &sections[len(sections)-1]
		switch {
		case kind == "m":
			streams = append(streams, fields)
			sections = append(sections, section{media: "m=audio 0 RTP/AVP 0\r\n"})
		case kind == "c" && len(fields) >= 3:
			address, _, _ := strings.Cut(fields[2], "/")
			current.connection = "c=IN IP4 " + address + "\r\n"
		case kind == "a" && len(fields) > 0:
			current.attributes += "a=" + strings.Join(fields, " ") + "\r\n"
		}
	}
	sections[0].attributes = "t=0 0\r\n" + sections[0].attributes
	var b strings.Builder
	for _, s := range sections {
		b.WriteString(s.media + s.connection + s.attributes)
	}
	return b.String(), streams
}

// parseDescription finds the first audio stream with G.711, and the first kind that it lists.
func parseDescription(body []byte) (*description, error) {
	if len(body) > maxSDP {
		return nil, fmt.Errorf("the SDP has %d octets, and the limit is %d", len(body), maxSDP)
	}
	text, lines := tidy(body)
	if len(lines) > maxStreams {
		return nil, fmt.Errorf("the SDP has %d streams, and the limit is %d", len(lines), maxStreams)
	}
	var session sdp.SessionDescription
	if err := session.UnmarshalString(text); err != nil {
		return nil, fmt.Errorf("the SDP cannot be read: %w", err)
	}
	for i, stream := range session.MediaDescriptions[:min(len(lines), len(session.MediaDescriptions))] {
		d := &description{lines: lines, chosen: i}
		if d.read(&session, stream) {
			return d, nil
		}
	}
	return nil, errors.New("the SDP has no audio stream with G.711 (PCMA or PCMU) over RTP/AVP or RTP/SAVP")
}

func (d *description) read(session *sdp.SessionDescription, stream *sdp.MediaDescription) bool {
	line := d.lines[d.chosen]
	if len(line) < 4 || !strings.EqualFold(line[0], "audio") {
		return false
	}
	first, _, _ := strings.Cut(line[1], "/")
	port, err := strconv.ParseUint(first, 10, 16)
	if d.readFormats(line[3:], stream); err != nil || port == 0 || d.media.Codec == "" {
		return false
	}
	switch strings.ToUpper(line[2]) {
	case "RTP/AVP", "RTP/AVPF":
	case "RTP/SAVP", "RTP/SAVPF":
		if !d.readCrypto(stream) {
			return false
		}
	default:
		return false
	}

	m := &d.media
	m.Send, m.Receive = true, true
	for _, a := range append(session.Attributes[:len(session.Attributes):len(session.Attributes)], stream.Attributes...) {
		if key := strings.ToLower(a.Key); key == "sendrecv" || key == "sendonly" || key == "recvonly" || key == "inactive" {
			m.Send, m.Receive = strings.Contains(key, "recv"), strings.Contains(key, "send")
		}
	}
	var ip netip.Addr
	if c := cmp.Or(stream.ConnectionInformation, session.ConnectionInformation); c != nil && c.Address != nil {
		ip, _ = netip.ParseAddr(strings.Trim(c.Address.Address, "[]"))
	}
	if !ip.IsValid() || ip.IsUnspecified() || ip.IsMulticast() {
		m.Send = false // 0.0.0.0 is the old way to hold a call
		return true
	}
	reports, _ := stream.Attribute("rtcp")
	reports, _, _ = strings.Cut(reports, " ")
	m.Remote = netip.AddrPortFrom(ip.Unmap(), uint16(port))
	m.RemoteRTCP = netip.AddrPortFrom(ip.Unmap(), cmp.Or(uint16(number(reports)), uint16(port)+1))
	return true
}

func (d *description) readFormats(formats []string, stream *sdp.MediaDescription) {
	names := map[string]string{"0": "PCMU/8000", "8": "PCMA/8000"}
	for _, a := range stream.Attributes {
		if format, name, ok := strings.Cut(strings.TrimSpace(a.Value), " "); ok && strings.EqualFold(a.Key, "rtpmap") {
			names[format] = strings.TrimSuffix(strings.ToUpper(name), "/1")
		}
	}
	for _, format := range formats {
		payloadType, err := strconv.ParseUint(format, 10, 7)
		name, narrowband := strings.CutSuffix(names[format], "/8000")
		switch codec := Codec(name); {
		case err != nil || !narrowband:
		case (codec == PCMA || codec == PCMU) && d.media.Codec == "":
			d.media.Codec, d.media.PayloadType = codec, uint8(payloadType)
		case name == "TELEPHONE-EVENT" && d.media.EventType == 0:
			d.media.EventType = uint8(payloadType)
		}
	}
}

const (
	suite80 = "AES_CM_128_HMAC_SHA1_80"
	suite32 = "AES_CM_128_HMAC_SHA1_32"
)

// readCrypto takes the first key (RFC 4568) of a suite that we have, without a key index or session parameters.
func (d *description) readCrypto(stream *sdp.MediaDescription) bool {
	for _, a := range stream.Attributes {
		fields := strings.Fields(a.Value)
		if a.Key != "crypto" || len(fields) != 3 || fields[1] != suite80 && fields[1] != suite32 {
			continue
		}
		encoded, rest, _ := strings.Cut(strings.TrimPrefix(fields[2], "inline:"), "|")
		key, err := base64.StdEncoding.DecodeString(encoded)
		if err == nil && len(key) == len(d.media.RemoteKey) && !strings.Contains(rest, ":") {
			d.cryptoTag, d.media.Suite = fmt.Sprint(number(fields[0])), fields[1]
			copy(d.media.RemoteKey[:], key)
			return true
		}
	}
	return false
}
