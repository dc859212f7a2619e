// Package opencore loads the system's AMR codecs at run time, so that the program runs with or
// without them. The build tag "static" leaves out the loading, which would make the binary depend
// on the system's dynamic loader.
package opencore

import (
	"fmt"
	"sync"

	"example.com/psap-sip/media"
	"example.com/psap-sip/media/amr"
)

// Library is the codecs that this machine has.
type Library struct {
	decoders [amr.Wide + 1]func() amr.DecodeFunc
	encoders [amr.Wide + 1]func() amr.EncodeFunc
}

// System returns the machine's library, which it loads once.
var System = sync.OnceValue(load)

// Has reports whether a band can be both decoded and encoded.
func (l *Library) Has(band amr.Band) bool { return l.decoders[band] != nil && l.encoders[band] != nil }

// NewDecoder implements amr.Library.
func (l *Library) NewDecoder(band amr.Band) amr.DecodeFunc {
	if l.decoders[band] == nil {
		return nil
	}
	return l.decoders[band]()
}

// NewEncoder implements amr.Library.
func (l *Library) NewEncoder(band amr.Band) amr.EncodeFunc {
	if l.encoders[band] == nil {
		return nil
	}
	return l.encoders[band]()
}

// Packages names the Debian packages that a band needs.
func Packages(band amr.Band) string {
	if band == amr.Wide {
		return "libopencore-amrwb0 and libvo-amrwbenc0"
	}
	return "libopencore-amrnb0"
}

// Require returns nil if this machine can use the codec. Otherwise it returns an error
// that says what to install.
func Require(codec media.Codec) error {
	switch band, isAMR := codec.Band(); {
	case !isAMR, System().Has(band):
		return nil
	case static:
		return fmt.Errorf("this static binary has no %v; install the Debian package or build from source, and install %s", band, Packages(band))
	default:
		return fmt.Errorf("this machine has no %v; install %s", band, Packages(band))
	}
}
