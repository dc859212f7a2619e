package access

import (
	"cmp"
	"net/http"
	"net/netip"
	"slices"
	"strings"

	"example.com/psap-sip/internal/config"
)

// forwardingHeaders are those that a proxy adds.
var forwardingHeaders = []string{"Forwarded", "X-Forwarded-For", "X-Forwarded-Host", "X-Forwarded-Proto", "X-Forwarded-Prefix", "X-Real-Ip", "Via"}

func isForwarded(r *http.Request) bool {
	return slices.ContainsFunc(forwardingHeaders, func(name string) bool { return r.Header[name] != nil })
}

// peerOf returns the address at the other end of the connection.
func peerOf(r *http.Request) netip.Addr {
	peer, _ := netip.ParseAddrPort(r.RemoteAddr)
	return peer.Addr().Unmap()
}

// clientOf returns the last address on a request's way that is not a trusted proxy's. Those before it are the client's own word.
func clientOf(r *http.Request, settings *config.HTTP) netip.Addr {
	client := peerOf(r)
	for _, hop := range slices.Backward(forwardedFor(r)) {
		if !settings.Trusts(client) {
			break
		}
		hop = strings.Trim(hop, ` "`)
		ip, err := netip.ParseAddr(strings.Trim(hop, "[]"))
		if withPort, portErr := netip.ParseAddrPort(hop); portErr == nil {
			ip = withPort.Addr()
			err = nil
		}
		if err != nil {
			break
		}
		client = ip.Unmap().WithZone("")
	}
	return client
}

// forwardedFor returns the addresses that proxies have noted, in the first of the three usual ways that any has used.
func forwardedFor(r *http.Request) (hops []string) {
	list := func(name string) []string {
		return strings.FieldsFunc(strings.Join(r.Header.Values(name), ","), func(r rune) bool { return r == ',' || r == ';' })
	}
	hops = list("X-Forwarded-For")
	if len(hops) > 0 {
		return hops
	}
	hops = list("X-Real-Ip")
	if len(hops) > 0 {
		return hops
	}
	for _, pair := range list("Forwarded") {
		if hop, ok := strings.CutPrefix(strings.ToLower(strings.TrimSpace(pair)), "for="); ok {
			hops = append(hops, hop)
		}
	}
	return hops
}

// StripProxy returns a request with the host that its client asked a trusted proxy for, and without the proxy's prefix.
func StripProxy(r *http.Request, settings *config.HTTP) *http.Request {
	if !isForwarded(r) || !settings.Trusts(peerOf(r)) {
		return r
	}
	r = r.Clone(r.Context())
	if host, _, _ := strings.Cut(r.Header.Get("X-Forwarded-Host"), ","); host != "" {
		r.Host = strings.TrimSpace(host)
	}
	if prefix := strings.Trim(r.Header.Get("X-Forwarded-Prefix"), "/"); prefix != "" && strings.HasPrefix(r.URL.Path, "/"+prefix+"/") {
		r.URL.Path = r.URL.Path[1+len(prefix):]
		r.URL.RawPath = ""
	}
	return r
}

// RootOf returns the way from a page to the console's root. Links are relative, as a proxy may serve us under any prefix.
func RootOf(r *http.Request) string {
	return cmp.Or(strings.Repeat("../", strings.Count(r.URL.EscapedPath(), "/")-1), "./")
}

// Redirect sends a browser to one of our paths. Unless told otherwise, nginx adds no header and speaks HTTP/1.0.
func Redirect(w http.ResponseWriter, r *http.Request, path string) {
	if isForwarded(r) || !r.ProtoAtLeast(1, 1) {
		path = RootOf(r) + strings.TrimPrefix(path, "/")
	}
	w.Header().Set("Location", path)
	w.WriteHeader(http.StatusSeeOther)
}
