package simulation

import (
	"fmt"
	"net/netip"
	"regexp"
	"strconv"
	"strings"
)

var (
	audioPortPattern = regexp.MustCompile(`m=audio (\d+)`)
	textPortPattern  = regexp.MustCompile(`m=text (\d+)`)
	keyTypePattern   = regexp.MustCompile(`a=rtpmap:(\d+) telephone-event/8000`)
	textTypePattern  = regexp.MustCompile(`a=rtpmap:(\d+) t140/1000`)

	alignedAMRPattern   = regexp.MustCompile(`a=rtpmap:(\d+) AMR/8000\s+a=fmtp:\d+ octet-align=1`)
	alignedAMRWBPattern = regexp.MustCompile(`a=rtpmap:(\d+) AMR-WB/16000\s+a=fmtp:\d+ octet-align=1`)
)

// offer returns the phone's SDP.
func (p *phone) offer() string {
	protocol := "RTP/AVP"
	if p.keys != nil {
		protocol = "RTP/SAVP"
	}
	var types string
	var formats []string
	for _, c := range p.named {
		types += fmt.Sprint(" ", c.payloadType)
		formats = append(formats, fmt.Sprintf("a=rtpmap:%d %s/%d", c.payloadType, c.name, c.rate))
		if c.isAMR() {
			formats = append(formats, fmt.Sprintf("a=fmtp:%d octet-align=1", c.payloadType))
		}
	}
	lines := append([]string{
		"v=0",
		fmt.Sprintf("o=- 1 %d IN IP4 %v", p.world.nextSerial(), p.address.Addr()),
		"s=-",
		fmt.Sprint("c=IN IP4 ", p.address.Addr()),
		"t=0 0",
		fmt.Sprintf("m=audio %d %s%s %d", p.address.Port(), protocol, types, p.keyType),
		fmt.Sprintf("a=rtpmap:%d telephone-event/%d", p.keyType, p.sending.rate),
		"a=" + p.direction,
	}, formats...)
	if p.keys != nil {
		lines = append(lines, "a=crypto:1 AES_CM_128_HMAC_SHA1_80 inline:"+p.keys.offered)
	}
	if p.text.IsValid() {
		lines = append(lines, fmt.Sprintf("m=text %d RTP/AVP %d", p.text.Port(), textType), fmt.Sprintf("a=rtpmap:%d t140/1000", textType))
	}
	return strings.Join(lines, "\r\n") + "\r\n"
}

// answerTo applies the node's offer, and returns the answer. It accepts text only if the phone can show text.
func (p *phone) answerTo(offer string, showsText bool) string {
	p.setRemote(offer)
	if p.numbersEachWay {
		p.sendWithNumbersOf(offer)
	} else if number, found := payloadTypeIn(offer, keyTypePattern); found {
		p.keyType = number
	}
	offersText := textPortPattern.MatchString(offer)
	if offersText && showsText && !p.text.IsValid() {
		p.addText()
	}
	if offersText && !p.text.IsValid() {
		return p.offer() + fmt.Sprintf("m=text 0 RTP/AVP %d\r\n", textType)
	}
	return p.offer()
}

// sendWithNumbersOf makes the phone send with the payload types of the node's offer, while it receives with its own (RFC 3264, 5.1).
func (p *phone) sendWithNumbersOf(offer string) {
	for own, pattern := range map[uint8]*regexp.Regexp{
		p.keyType:         keyTypePattern,
		textType:          textTypePattern,
		amrNB.payloadType: alignedAMRPattern,
		amrWB.payloadType: alignedAMRWBPattern,
	} {
		if number, found := payloadTypeIn(offer, pattern); found {
			p.sentAs[own] = number
		}
	}
}

func payloadTypeIn(sdp string, pattern *regexp.Regexp) (_ uint8, found bool) {
	number, err := strconv.ParseUint(firstMatch(pattern, sdp), 10, 7)
	return uint8(number), err == nil
}

// reoffer returns the phone's SDP for a re-INVITE, and a function that applies it. Call that function if the node accepts the offer.
func (p *phone) reoffer() (sdp string, accepted func()) {
	sdp = p.offer()
	last := p.named[len(p.named)-1]
	return sdp, func() {
		p.sending = p.coders[last.payloadType]
		if p.keys != nil {
			p.keys.use(firstMatch(cryptoPattern, sdp), ssrcOf(p.address))
		}
	}
}

// setRemote makes the phone send to the ports in the node's SDP.
func (p *phone) setRemote(sdp string) {
	port := func(pattern *regexp.Regexp) netip.AddrPort {
		number, _ := strconv.ParseUint(firstMatch(pattern, sdp), 10, 16)
		return netip.AddrPortFrom(nodeHost, uint16(number))
	}
	p.remote = port(audioPortPattern)
	p.remoteText = port(textPortPattern)
}
