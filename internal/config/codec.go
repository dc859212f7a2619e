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

// allCodecs lists the supported codecs in the default order of preference.
var allCodecs = []Codec{"pcma", "pcmu", "amr-wb", "amr"}

// UnmarshalText accepts a codec's name in any letter case.
func (c *Codec) UnmarshalText(text []byte) error { return parseChoice(c, string(text), allCodecs...) }

// SIP returns the codec's name in SDP.
func (c Codec) SIP() sip.Codec { return sip.Codec(strings.ToUpper(string(c))) }

// Require returns an error that says what to install, unless this machine has the codec.
func (c Codec) Require() error { return opencore.Require(media.Codec(c.SIP())) }

// availableCodecs returns the default list, which is all the codecs that this machine has.
func availableCodecs() []Codec {
	return slices.DeleteFunc(slices.Clone(allCodecs), func(c Codec) bool { return c.Require() != nil })
}

// SIPCodecs returns the codecs in the form that package sip uses.
// With the default list, A-law and µ-law are preferred equally.
func (m *Media) SIPCodecs() sip.Codecs {
	codecs := sip.Codecs{Strict: !slices.Equal(m.Codecs, availableCodecs())}
	for _, c := range m.Codecs {
		codecs.List = append(codecs.List, c.SIP())
	}
	return codecs
}

// checkCodecs reduces the list to the codecs that this machine has.
// A missing codec is only a warning, unless no codec is left.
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
