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
)

// offer returns the phone's SDP.
func (p *phone) offer() string {
	lines := []string{
		"v=0",
		fmt.Sprintf("o=- 1 %d IN IP4 %v", p.world.nextSerial(), p.address.Addr()),
		"s=-",
		fmt.Sprint("c=IN IP4 ", p.address.Addr()),
		"t=0 0",
		fmt.Sprintf("m=audio %d RTP/AVP %d %d", p.address.Port(), p.payloadType, p.keyType),
		fmt.Sprintf("a=rtpmap:%d %s/%d", p.payloadType, p.name, p.rate),
		fmt.Sprintf("a=rtpmap:%d telephone-event/%d", p.keyType, p.rate),
		"a=" + p.direction,
	}
	if p.encoder != nil {
		lines = append(lines, fmt.Sprintf("a=fmtp:%d octet-align=1", p.payloadType))
	}
	if p.text.IsValid() {
		lines = append(lines, fmt.Sprintf("m=text %d RTP/AVP %d", p.text.Port(), textType), fmt.Sprintf("a=rtpmap:%d t140/1000", textType))
	}
	return strings.Join(lines, "\r\n") + "\r\n"
}

// answerTo applies the node's offer, and returns the answer. It accepts text only if the phone can show text.
func (p *phone) answerTo(offer string, showsText bool) string {
	p.setRemote(offer)
	if number, err := strconv.ParseUint(firstMatch(keyTypePattern, offer), 10, 7); err == nil {
		p.keyType = uint8(number)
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

// setRemote makes the phone send to the ports in the node's SDP.
func (p *phone) setRemote(sdp string) {
	port := func(pattern *regexp.Regexp) netip.AddrPort {
		number, _ := strconv.ParseUint(firstMatch(pattern, sdp), 10, 16)
		return netip.AddrPortFrom(nodeHost, uint16(number))
	}
	p.remote = port(audioPortPattern)
	p.remoteText = port(textPortPattern)
}
