package access

import (
	"cmp"
	"net/http"
	"net/netip"
	"slices"
	"strings"

	"example.com/psap-sip/internal/config"
)

// forwardingHeaders are the headers that a proxy adds.
var forwardingHeaders = []string{"Forwarded", "X-Forwarded-For", "X-Forwarded-Host", "X-Forwarded-Proto", "X-Forwarded-Prefix", "X-Real-Ip", "Via"}

func isForwarded(r *http.Request) bool {
	return slices.ContainsFunc(forwardingHeaders, func(name string) bool { return r.Header[name] != nil })
}

// peerOf returns the address at the other end of the connection.
func peerOf(r *http.Request) netip.Addr {
	peer, _ := netip.ParseAddrPort(r.RemoteAddr)
	return peer.Addr().Unmap()
}

// clientOf returns the client's address: the last address on the request's path that is not a trusted proxy.
// The client may have forged any earlier address.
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

// forwardedFor returns the addresses that proxies have recorded.
// It uses the first header present of X-Forwarded-For, X-Real-Ip and Forwarded.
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

// StripProxy undoes the changes of a trusted proxy.
// It returns a request with the host that the client asked for, and without the proxy's path prefix.
func StripProxy(r *http.Request, settings *config.HTTP) *http.Request {
	if !isForwarded(r) || !settings.Trusts(peerOf(r)) {
		return r
	}
	r = r.Clone(r.Context())
	if host, _, _ := strings.Cut(r.Header.Get("X-Forwarded-Host"), ","); host != "" {
		r.Host = strings.TrimSpace(host)
	}
	prefix := strings.Trim(r.Header.Get("X-Forwarded-Prefix"), "/")
	if prefix != "" && strings.HasPrefix(r.URL.Path, "/"+prefix+"/") {
		r.URL.Path = r.URL.Path[1+len(prefix):]
		r.URL.RawPath = ""
	}
	return r
}

// RootOf returns the relative path from the requested page to the console's root.
// Links are relative, because a proxy may serve us under any prefix.
func RootOf(r *http.Request) string {
	return cmp.Or(strings.Repeat("../", strings.Count(r.URL.EscapedPath(), "/")-1), "./")
}

// Redirect redirects a browser to one of our paths. Behind a proxy the location is relative.
// HTTP/1.0 counts as a sign of a proxy, because by default nginx uses it and adds no header.
func Redirect(w http.ResponseWriter, r *http.Request, path string) {
	if isForwarded(r) || !r.ProtoAtLeast(1, 1) {
		path = RootOf(r) + strings.TrimPrefix(path, "/")
	}
	w.Header().Set("Location", path)
	w.WriteHeader(http.StatusSeeOther)
}
