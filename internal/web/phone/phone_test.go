package phone

import (
	_ "embed"
	"errors"
	"net/netip"
	"regexp"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/test/testenv"
	"example.com/psap-sip/media"
)

//go:embed testdata/offer.sdp
var offer string

func network() Network {
	own := netip.MustParseAddr("127.0.0.1")
	return Network{Ports: media.NewPool(19900, 19919), Listen: []netip.Addr{own, own}, Advertise: netip.MustParseAddr("127.0.0.9")}
}

func TestTheAnswerNamesOnlyTheSettingsAddressesAndPorts(t *testing.T) {
	n := network()
	handset, answer, err := Open(n, event.SDP(offer))
	testenv.Check(t, err)
	hosts := slices.Compact(regexp.MustCompile(`\S+ \d+ typ \w+`).FindAllString(string(answer), -1))
	if want := []string{"127.0.0.9 19900 typ host", "127.0.0.1 19900 typ host"}; !slices.Equal(hosts, want) {
		t.Errorf("got the candidates %q, want %q", hosts, want)
	}
	if !strings.Contains(string(answer), "a=ice-lite") {
		t.Errorf("want a=ice-lite in the answer, got:\n%s", answer)
	}
	if remote := handset.peer.RemoteDescription().SDP; strings.Contains(remote, "candidate") {
		t.Errorf("want no candidate in the offer that is used, got:\n%s", remote)
	}
	handset.Close()
	testenv.AwaitValue(t, "the ports in use", 0, n.Ports.InUse)
}

func TestAnUnusableOfferIsRefusedAndLeaksNoPort(t *testing.T) {
	n := network()
	for _, bad := range []string{"", "hello", strings.Replace(offer, "PCMA", "G722", 1), strings.Replace(offer, "a=fingerprint", "a=x", 1), offer[5:]} {
		_, _, err := Open(n, event.SDP(bad))
		if _, refused := errors.AsType[event.Refusal](err); !refused {
			t.Errorf("%q: got %v, want a refusal", bad, err)
		}
	}
	testenv.AwaitValue(t, "the ports in use", 0, n.Ports.InUse)
}

func TestABrowserThatFallsSilentIsNoLongerAvailable(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var r Roster
		var counts []int
		for _, step := range []func(){
			func() { r.Set(Seat{"anna", "1"}, true) },
			func() { time.Sleep(availabilityTimeout - time.Second) },
			func() { r.Set(Seat{"ben", "1"}, true) },
			func() { r.Set(Seat{"ben", "2"}, false) },
			func() { time.Sleep(2 * time.Second) },
			func() { r.Set(Seat{"ben", "1"}, false) },
		} {
			step()
			counts = append(counts, r.Available())
		}
		if want := []int{1, 1, 2, 2, 1, 0}; !slices.Equal(counts, want) {
			t.Errorf("got %v, want %v", counts, want)
		}
	})
}

func TestAPersonIsAvailableWhileAnyTabIs(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var r Roster
		expect := func(want ...string) {
			t.Helper()
			for _, person := range []string{"anna", "ben"} {
				if got := r.Has(person); got != slices.Contains(want, person) {
					t.Errorf("Has(%q) is %t, but the available people are %q", person, got, want)
				}
			}
			if got := r.People(); !slices.Equal(got, want) {
				t.Errorf("got %q, want %q", got, want)
			}
		}
		expect()
		r.Set(Seat{"ben", "1"}, true)
		time.Sleep(availabilityTimeout - time.Second)
		r.Set(Seat{"anna", "1"}, true)
		r.Set(Seat{"anna", "2"}, true)
		r.Set(Seat{"anna", "2"}, false)
		expect("anna", "ben")
		time.Sleep(2 * time.Second)
		expect("anna")
	})
}
