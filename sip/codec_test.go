package sip

import (
	"regexp"
	"strings"
	"testing"
)

var allCodecs = Codecs{List: []Codec{PCMA, PCMU, AMRWB, AMR}}

func vehicleOffer(formats string, lines ...string) string {
	return sdpHead + "c=IN IP4 127.0.0.1\r\nm=audio 4000 RTP/AVP " + formats + "\r\n" + strings.Join(append([]string{
		"a=rtpmap:96 EVS/16000",
		"a=rtpmap:97 AMR-WB/16000/1",
		"a=rtpmap:98 amr/8000",
		"a=rtpmap:99 AMR/8000/2",
		"a=rtpmap:101 telephone-event/16000",
		"a=rtpmap:102 telephone-event/8000",
	}, lines...), "\r\n") + "\r\n"
}

func newNegotiation(codecs Codecs) *negotiation {
	return &negotiation{address: address(UDP, loopback).AddrPort.Addr(), port: 5004, codecs: codecs}
}

// audioOf returns the payload types and the format attributes of an SDP's audio stream, as one line.
func audioOf(description []byte) string {
	_, audio, _ := strings.Cut(string(description), "m=audio 5004 RTP/AVP ")
	audio, _, _ = strings.Cut(audio, "\r\na=ptime")
	audio = regexp.MustCompile(`\r\nb=[^\r]*`).ReplaceAllString(audio, "")
	return strings.ReplaceAll(audio, "\r\na=", " | ")
}

func TestTheCodecThatIsAnswered(t *testing.T) {
	const (
		always = "mode-change-capability=2; max-red=0"
		wide   = "97 | rtpmap:97 AMR-WB/16000 | fmtp:97 " + always
		narrow = "98 | rtpmap:98 AMR/8000 | fmtp:98 " + always
	)
	for name, c := range map[string]struct {
		codecs       Codecs
		offer, wants string
	}{
		"G.711 before AMR":      {allCodecs, vehicleOffer("96 97 98 0 8"), "0 | rtpmap:0 PCMU/8000"},
		"a strict order":        {Codecs{allCodecs.List, true}, vehicleOffer("96 97 98 0 8"), "8 | rtpmap:8 PCMA/8000"},
		"AMR first":             {Codecs{[]Codec{AMR, PCMA}, true}, vehicleOffer("8 97 98"), narrow},
		"wideband before AMR":   {allCodecs, vehicleOffer("96 98 97"), wide},
		"events on its clock":   {allCodecs, vehicleOffer("97 102 101"), "97 101 | rtpmap:97 AMR-WB/16000 | fmtp:97 " + always + " | rtpmap:101 telephone-event/16000 | fmtp:101 0-15"},
		"no events on another":  {allCodecs, vehicleOffer("97 102"), wide},
		"the packing and a set": {allCodecs, vehicleOffer("98", "a=fmtp:98 Mode-Set=7, 0,2;OCTET-ALIGN=1;max-red=220"), "98 | rtpmap:98 AMR/8000 | fmtp:98 octet-align=1; mode-set=7,0,2; " + always},
		"a period":              {allCodecs, vehicleOffer("98", "a=fmtp:98 mode-change-period=2"), narrow},
		"a CRC":                 {allCodecs, vehicleOffer("97 98", "a=fmtp:97 crc=1"), narrow},
		"no CRC":                {allCodecs, vehicleOffer("97 98", "a=fmtp:97 crc=0; octet-align=0"), wide},
		"robust sorting":        {allCodecs, vehicleOffer("97 98", "a=fmtp:97 robust-sorting=1"), narrow},
		"interleaving":          {allCodecs, vehicleOffer("97 98", "a=fmtp:97 interleaving=4"), narrow},
		"a mode that it lacks":  {allCodecs, vehicleOffer("97 98", "a=fmtp:97 mode-set=2,9"), narrow},
		"two channels":          {allCodecs, vehicleOffer("99 98"), narrow},
		"a codec that we lack":  {Codecs{}, vehicleOffer("96 97 98"), "the SDP has AMR-WB or AMR, and no audio stream with G.711 (PCMA or PCMU)"},
		"none that we know":     {allCodecs, vehicleOffer("96"), "the SDP has no audio stream with G.711 (PCMA or PCMU) or AMR-WB or AMR over RTP/AVP or RTP/SAVP"},
	} {
		n := newNegotiation(c.codecs)
		if err := n.applyOffer([]byte(c.offer)); err != nil {
			equal(t, name, err.Error(), c.wants)
		} else {
			equal(t, name, audioOf(n.describe()), c.wants)
		}
	}
}

func TestOurOffersHaveTheParametersOfEachAMRFormat(t *testing.T) {
	offer := string(newNegotiation(allCodecs).describe())
	for _, payloadType := range []string{"116", "117", "118", "119"} {
		matches(t, "the offer", offer, "a=fmtp:"+payloadType+` (octet-align=1; )?mode-change-capability=2; max-red=0\r`)
	}
}

func TestWhatAMRIsAskedToSend(t *testing.T) {
	n := newNegotiation(allCodecs)
	err := n.applyOffer([]byte(vehicleOffer("98", "a=fmtp:98 mode-set=0,2; mode-change-period=2; mode-change-neighbor=1")))
	equal(t, "error", err, nil)
	equal(t, "parameters", n.media().AMR, AMRParameters{Modes: 0b101, ChangePeriod: 2, NeighborOnly: true})
}

func TestOurOffers(t *testing.T) {
	types := func(n *negotiation) string {
		list, _, _ := strings.Cut(audioOf(n.describe()), " |")
		return list
	}
	n := newNegotiation(allCodecs)
	n.preferred = PCMU
	equal(t, "the first", types(n), "0 8 116 117 118 119 101 102")

	equal(t, "error", n.applyAnswer([]byte(vehicleOffer("98 8", "a=fmtp:98 octet-align=1"))), nil)
	m := n.media()
	equal(t, "the answer's codec", m.Codec, AMR)
	equal(t, "the answer's payload type", m.PayloadType, 98)
	equal(t, "our offer's payload type", m.OwnType, 119)

	equal(t, "error", n.applyOffer([]byte(vehicleOffer("97 116 101"))), nil)
	n.describe()
	equal(t, "a later one", types(n), "97 8 0 117 118 119 127 126")
}

func TestTheFarEndMaySendAnyCodecOfTheSession(t *testing.T) {
	n := newNegotiation(Codecs{List: []Codec{PCMA, AMR}})
	n.describe()
	equal(t, "error", n.applyAnswer([]byte(vehicleOffer("8 96 97 98 102"))), nil)
	want := [maxOtherFormats]Format{{AMR, 98, false}, {AMR, 119, true}, {AMR, 118, false}}
	equal(t, "the other formats", n.media().OtherFormats, want)
}

func TestAPayloadTypeKeepsItsMeaningAfterItHasLeftTheSDP(t *testing.T) {
	n := newNegotiation(Codecs{List: []Codec{AMRWB, PCMA}})
	first := vehicleOffer("116 117 97 101", "a=rtpmap:116 EVS/16000", "a=rtpmap:117 AMR-WB/16000", "a=fmtp:117 crc=1")
	for _, offer := range []string{first, vehicleOffer("97", "a=sendonly")} {
		equal(t, "error", n.applyOffer([]byte(offer)), nil)
		n.describe()
	}
	list, _, _ := strings.Cut(audioOf(n.describe()), " |")
	equal(t, "our offer after the hold", list, "97 127 8 102 126")
}
