package sip

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"
	"testing/synctest"

	"example.com/psap-sip/internal/test/memnet"
	"example.com/psap-sip/internal/test/siptest"
	"example.com/psap-sip/sip/internal/repair"
)

// speller writes one INVITE in a random choice of the spellings that RFC 3261 and RFC 4566 treat as equal.
// If Rand is nil, it writes the plain spelling.
type speller struct{ *rand.Rand }

func (s speller) oneOf(options ...string) string {
	if s.Rand == nil {
		return options[0]
	}
	return options[s.IntN(len(options))]
}

func (s speller) maybe() bool { return s.oneOf("", "yes") != "" }

func (s speller) shuffle(items []string) []string {
	if s.Rand != nil {
		s.Shuffle(len(items), func(i, j int) { items[i], items[j] = items[j], items[i] })
	}
	return items
}

// In a pattern, ~ is optional white space and _ is required. «Text» may be in any case, and ‹text› in quotes or not.
var marks = regexp.MustCompile(`~|_|«[^»]*»|‹[^›]*›`)

func (s speller) spell(pattern string) string {
	return marks.ReplaceAllStringFunc(pattern, func(mark string) string {
		inner := strings.Trim(mark, "«»‹›")
		switch {
		case mark == "~":
			return s.oneOf("", "", " ", "\t", "  ", "\r\n ", " \r\n\t")
		case mark == "_":
			return s.oneOf(" ", "\t", "   ", "\r\n ")
		case strings.HasPrefix(mark, "«"):
			return s.oneOf(inner, strings.ToUpper(inner), strings.ToLower(inner))
		}
		return s.oneOf(inner, `"`+inner+`"`)
	})
}

// header returns a header with the given values, which it puts on one line or on several.
func (s speller) header(name, compact string, values ...string) (lines string) {
	for i, value := range values {
		if i > 0 && s.maybe() {
			lines += s.spell("~,~" + value)
			continue
		}
		if i > 0 {
			lines += "\r\n"
		}
		lines += s.spell("«"+s.oneOf(name, compact)+"»") + s.oneOf("", " ", "\t") + s.spell(":~"+value)
	}
	return lines + s.oneOf("", " ")
}

func (s speller) params(params ...string) string {
	return "~;~" + strings.Join(s.shuffle(params), "~;~")
}

func (s speller) sdp() string {
	session, stream := "c=IN IP4 127.0.0.1\n", ""
	if s.maybe() {
		session, stream = s.oneOf("", "c=IN IP4 127.0.0.9\n"), session
	}
	attributes := s.shuffle([]string{
		s.oneOf("", "a=rtpmap:8 «PCMA»/8000\n", "a=rtpmap:8 «PCMA»/8000/1\n"), s.oneOf("", "a=sendrecv\n"), s.oneOf("", "a=rtcp:4001\n"),
		"a=rtpmap:96 «AMR»/8000\n", "a=rtpmap:101 «telephone-event»/8000\n", "a=ptime:20\n",
	})
	text := "v=0\no=- 1 1 IN IP4 127.0.0.1\ns=-\n" + session + "t=0 0\nm=audio 4000 RTP/AVP 96 8 101\n" + stream + strings.Join(attributes, "")
	return strings.ReplaceAll(s.spell(text), "\n", s.oneOf("\r\n", "\n"))
}

func (s speller) invite(d *siptest.Dialog, n int) string {
	body := siptest.Multipart(s.shuffle([]string{
		s.spell("«Content-Type»:~«application»/«sdp»\r\n\r\n") + s.sdp(),
		s.spell("«Content-Type»:~«"+msdType+"»\r\n«Content-ID»:~<m@v>\r\n\r\n") + "\x03\x00\r\n\x01",
	})...)
	sentBy := fmt.Sprintf("«SIP»~/~2.0~/~«%s»_127.0.0.1~:~%d", d.Transport, d.Addr.Port())
	headers := s.shuffle([]string{
		s.header("Via", "v", sentBy+s.params(fmt.Sprint("«branch»~=~z9hG4bK", n), `x~=~"a, b;c"`), "SIP/2.0/UDP_core.invalid", "SIP/2.0/TCP_[::1]~:~5060~;~branch=z9hG4bKv"),
		s.header("From", "f", s.oneOf(`"Anna Berg"~`, "Anna_Berg_", `"Anna \Berg"~`)+"<«sip»:"+s.oneOf("+43677", "%2B43677")+"@«trunk.invalid»>"+s.params("«tag»~=~peer", `y~=~"<;tag=no>"`)),
		s.header("To", "t", s.oneOf("<«urn:service:sos.ecall.manual»>", "«urn:service:sos.ecall.manual»", `""~<urn:service:sos.ecall.manual>`)),
		s.header("Call-ID", "i", fmt.Sprint("call", n, "@trunk")),
		s.header("CSeq", "CSeq", s.oneOf("7", "007")+"_INVITE"),
		s.header("Max-Forwards", "Max-Forwards", s.oneOf("68", "068")),
		s.header("Contact", "m", s.oneOf("<sip:car@127.0.0.1:9>", "sip:car@127.0.0.1:9", `"a, <b>"~<sip:car@127.0.0.1:9>`)+s.params("+sip.instance~=~\"<urn:gsma:imei:1>\"")),
		s.header("Record-Route", "Record-Route", "<sip:127.0.0.1:9;«lr»>~;~ftag~=~a", "<sip:core.invalid;lr>"),
		s.header("P-Asserted-Identity", "P-Asserted-Identity", "<sip:user@core.invalid>", s.oneOf("<«tel»:+43677>", "<tel:+43-677>", "tel:+43677")),
		s.header("Supported", "k", s.shuffle([]string{"«timer»", "100rel"})...),
		s.header("Require", "Require", "«precondition»"),
		s.header("Session-Expires", "x", "1800"+s.params("«refresher»~=~«uac»")),
		s.header("Recv-Info", "Recv-Info", s.shuffle([]string{"«" + infoPackage + "»", "other~;~x"})...),
		s.header("Call-Info", "Call-Info", "<cid:m@v>"+s.params("«purpose»~=~‹"+infoPackage+"›"), "<urn:emergency:uid:callid:a:b>"+s.params("purpose~=~‹emergency-CallId›")),
		s.header("Content-Type", "c", "«multipart»~/~«mixed»"+s.params("«boundary»~=~‹b›")),
		s.header("Content-Length", "l", s.oneOf("", "0")+fmt.Sprint(len(body))),
	})
	return s.spell("INVITE «urn:service:sos.ecall.manual» «SIP»/2.0\r\n") + strings.Join(headers, "\r\n") + "\r\n\r\n" + body
}

// outcome is all that the owner learns about a call, and the parts of our 200 that depend on the INVITE.
type outcome struct {
	caller       Identity
	dialled, to  string
	hops         Hops
	takesData    bool
	msd          MSD
	blocks       []Block
	warnings     string
	media        Media
	replyHeaders []string
	keepsFromTag bool
}

func outcomeOf(in *Incoming, m Media, ok *siptest.Message, n int) outcome {
	reply := slices.Concat(ok.Headers("Via"), ok.Headers("Record-Route"), ok.Headers("Session-Expires"), ok.Headers("CSeq"))
	for i, value := range reply {
		value = strings.Replace(value, fmt.Sprint("z9hG4bK", n), "", 1)
		value = strings.Join(strings.Fields(value), "")
		params := strings.Split(strings.ToLower(value), ";")
		slices.Sort(params)
		reply[i] = strings.Join(params, ";")
	}
	return outcome{
		caller:       in.Caller,
		dialled:      in.Dialled.User(),
		to:           in.To.User(),
		hops:         in.Hops,
		takesData:    in.TakesData,
		msd:          *cmp.Or(in.Data.MSD, new(MSD)),
		blocks:       in.Data.Blocks,
		warnings:     strings.ToLower(strings.Join(in.Data.Warnings, "\n")),
		media:        m,
		replyHeaders: reply,
		keepsFromTag: strings.Contains(ok.Header("From"), "tag=peer"),
	}
}

func TestEverySpellingOfAnInviteIsTheSameCall(t *testing.T) {
	memnet.Simulate(t, func(t *testing.T) {
		for _, transport := range []Transport{UDP, TCP} {
			r := newRig(t, Config{})
			var want outcome
			d := r.trunk("")
			if transport == TCP {
				d = r.tcp()
			}
			for seed := range 300 {
				var s speller
				if seed > 0 {
					s.Rand = rand.New(rand.NewPCG(uint64(seed), 1))
				}
				invite := s.invite(d, seed)
				d.Send(d.Server, invite)
				synctest.Wait()
				replies := d.Inbox.All()
				if len(replies) != seed+1 {
					t.Fatalf("seed %d: got %d replies in all, want %d, for\n%s", seed, len(replies), seed+1, invite)
				}
				ok := replies[seed]
				if ok.Name() != "200 INVITE" || ok.Header("Call-ID") != fmt.Sprint("call", seed, "@trunk") {
					t.Fatalf("seed %d: got\n%s\nwant a 200 for\n%s", seed, ok.Raw, invite)
				}
				media := next[MediaChanged](r).Media
				call := r.calls.All()[seed]
				got := outcomeOf(call.Incoming, media, ok, seed)
				if seed == 0 {
					want = got
					ok.Has(t, ">;ftag=a\r\n", `x="a, b;c"`, "m=audio 5004 RTP/AVP 8 101")
					equal(t, "caller", call.Caller, Identity{"+43677", "Anna Berg"})
				}
				if !reflect.DeepEqual(got, want) {
					t.Fatalf("seed %d:\n got %+v\nwant %+v\nfor\n%s", seed, got, want, invite)
				}
				call.do(func() { call.end(Ended{}) })
			}
		}
	})
}

func FuzzCanonical(f *testing.F) {
	f.Add([]byte(request(offer, "v: SIP / 2.0 / UDP a ; x = \"b c\", SIP/2.0/TCP [::1]", "m: a <sip:b>;c, *")))
	f.Fuzz(func(t *testing.T, packet []byte) {
		t1 := repair.Cut(packet)
		salvage(t1, Address{})
		m, canonical, err := t1.Parse()
		if err != nil {
			badRequestFor(t1, err)
			return
		}
		again, _, err := repair.Cut(canonical).Parse()
		if err != nil || string(again.Body()) != string(m.Body()) || again.CallID().Value() != m.CallID().Value() {
			t.Fatalf("%q is not stable: %v", canonical, err)
		}
	})
}
