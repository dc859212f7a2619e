package config

import (
	"fmt"
	"slices"
	"strings"

	"example.com/psap-sip/internal/support/opencore"
	"example.com/psap-sip/media"
	"example.com/psap-sip/sip"
)

// Codec is an audio encoding, in lower case.
type Codec string

// allCodecs are in the default order of choice.
var allCodecs = []Codec{"pcma", "pcmu", "amr-wb", "amr"}

// UnmarshalText takes any letter case.
func (c *Codec) UnmarshalText(text []byte) error { return parseChoice(c, string(text), allCodecs...) }

// SIP returns the codec's name in SDP.
func (c Codec) SIP() sip.Codec { return sip.Codec(strings.ToUpper(string(c))) }

// Require returns an error that says what to install, unless this machine has the codec.
func (c Codec) Require() error { return opencore.Require(media.Codec(c.SIP())) }

// availableCodecs returns the default list: all that this machine has.
func availableCodecs() []Codec {
	return slices.DeleteFunc(slices.Clone(allCodecs), func(c Codec) bool { return c.Require() != nil })
}

// SIPCodecs returns the codecs as package sip takes them. In the default list, the two kinds of G.711 are equals.
func (m *Media) SIPCodecs() sip.Codecs {
	codecs := sip.Codecs{Strict: !slices.Equal(m.Codecs, availableCodecs())}
	for _, c := range m.Codecs {
		codecs.List = append(codecs.List, c.SIP())
	}
	return codecs
}

// checkCodecs leaves those in force. One that the machine lacks stops no start, while another can take calls.
func (c *Config) checkCodecs(k *checker) {
	const key = "media.codecs"
	wanted := c.Media.Codecs
	if len(wanted) == 0 {
		wanted = availableCodecs()
	}
	c.Media.Codecs = nil
	var missing []string
	for i, codec := range wanted {
		k.require(!slices.Contains(wanted[:i], codec), fmt.Sprintf("%s[%d]", key, i), "%s is listed twice; remove one", codec)
		if err := codec.Require(); err != nil {
			missing = append(missing, err.Error())
			c.Warnings = append(c.Warnings, key+": "+err.Error())
		} else {
			c.Media.Codecs = append(c.Media.Codecs, codec)
		}
	}
	k.require(len(c.Media.Codecs) > 0, key, "%s", strings.Join(missing, "; "))
}
