package phone

import (
	"net/netip"
	"slices"
	"time"

	"github.com/pion/webrtc/v4"
)

// loopbackWarningDelay is longer than a browser on this machine needs to connect, and shorter than a call waits for it.
const loopbackWarningDelay = 3 * time.Second

// hasOnlyLoopback reports whether a browser is offered no other address than loopback.
func (n Network) hasOnlyLoopback() bool {
	isOther := func(ip netip.Addr) bool { return ip.IsValid() && !ip.IsLoopback() }
	return !slices.ContainsFunc(n.Listen, isOther) && !isOther(n.Advertise)
}

// warnIfStuckOnLoopback logs the likely cause if a browser that was offered only loopback is still trying to connect.
func (h *Handset) warnIfStuckOnLoopback() {
	state := h.peer.ICEConnectionState()
	if state == webrtc.ICEConnectionStateNew || state == webrtc.ICEConnectionStateChecking {
		h.network.Log.Warn("a browser gets no audio, as this node has only loopback addresses, which Firefox and other machines do not use; " +
			"add a network address to sip.listen, or use Chromium on this machine")
	}
}
