package paste

import (
	"encoding/base64"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"
	"testing"

	"example.com/psap-sip/internal/test/testenv"
	"example.com/psap-sip/msd"
)

const (
	first  = "0324101a03aa92d1ccb4614a2800000000289b4bb4e85c52c13e841c1b84816c00fb404fa010"
	second = "0324102a03aa92d1ccb4614a2800000000289b4bb4e85c52c13e841c1b84816c00fb404fa010"
)

func octetsOf(digits string) []byte {
	octets, _ := hex.DecodeString(digits)
	return octets
}

func jsonOf(tb testing.TB, digits string) string {
	m, err := msd.Decode(octetsOf(digits))
	testenv.Check(tb, err)
	document, err := json.Marshal(m)
	testenv.Check(tb, err)
	return string(document)
}

// outcome lists the MSDs of a text in hex, and its faults.
func outcome(text string) (msds, faults []string) {
	for _, p := range Parse([]byte(text)) {
		all, rest, err := DecodeAll(p.Octets)
		if p.Err != nil {
			all, rest, err = nil, nil, p.Err
		}
		for _, m := range all {
			msds = append(msds, hex.EncodeToString(m.Octets))
		}
		if err != nil {
			faults = append(faults, fmt.Sprintf("line %d: %v", p.Line, err))
		}
		if rest != nil {
			faults = append(faults, fmt.Sprintf("line %d: %x follows", p.Line, rest))
		}
	}
	return msds, faults
}

func wantMSDs(t *testing.T, text string, want ...string) {
	t.Helper()
	if got, faults := outcome(text); !slices.Equal(got, want) || faults != nil {
		t.Errorf("%s\n got %q with the faults %q\nwant %q", text, got, faults, want)
	}
}

// records are lines of logs and tables, with a place for an MSD.
var records = []string{
	"%s", "12:00:01 %s", "03:24:10 %s", "01:02 %s", "00:00:01.250 %s", "[01:02:03] %s", "1769381131 %s", "1769381131.25 %s", "01 %s", "0324 %s",
	"2026-01-25T22:45:31.123Z %s", "2026-01-25 22:45:31,123 INFO  [main] rx 38 octets: %s (crc ok)", "25.01.2026 22:45 %s",
	"Jan 25 22:45:31 gw ecall[4711]: call 0190a3c2-7b1e-7c3d-8e4f-0123456789ab msd %s",
	`time=2026-01-25T22:45:31Z level=INFO msg="got it" hex="%s" via=sip`, "[  123.456789] ivs: %s",
	"01-25 22:45:31.123  1234  5678 D RILJ    : MSD = %s", "\x1b[32m12:00:01\x1b[0m %s",
	"1,2026-01-25 22:45:31,+436770000112,%s,ok", `"02";"25.01.2026";"%s";"12"`, "17\t%s\t03", "| 3 | %s | passed |", "01,%s,10",
}

func TestAnMSDInEachRecordAndSpelling(t *testing.T) {
	for _, version := range []msd.Version{msd.V1, msd.V2, msd.V3} {
		m, err := msd.Decode(octetsOf(first))
		testenv.Check(t, err)
		m.Version = version
		octets, err := m.Encode()
		testenv.Check(t, err)
		digits := hex.EncodeToString(octets)
		for _, field := range []string{
			digits, "0x" + strings.ToUpper(digits), digits + strings.Repeat("00", 140-len(octets)), fmt.Sprintf("% x", octets),
			strings.ReplaceAll(fmt.Sprintf("% X", octets), " ", ":"), base64.StdEncoding.EncodeToString(octets), fmt.Sprintf("%d", octets),
		} {
			for _, record := range records {
				wantMSDs(t, fmt.Sprintf(record, field), digits)
			}
		}
	}
}

func TestSeveralLines(t *testing.T) {
	dump := fmt.Sprintf("0000  % x\n0010  % x\n0020  % x", octetsOf(first[:32]), octetsOf(first[32:64]), octetsOf(first[64:]))
	id := "01" + strings.Repeat("0", 61) + "1" // It decodes as version 1.
	for _, text := range []string{
		"id,time,msd\n1,12:00:01,FIRST\n2,12:00:09,\n3,12:00:15,SECOND\n",
		"Calls of 25.01.2026\r\n\r\nid;msd\r\n01;FIRST\r\n02;SECOND\r\n;\r\nTotal;2",
		"12:00:00 answered, trace 02" + strings.Repeat("7e", 15) + "\n12:00:01 FIRST\n\tat ivs.Main(Main.java:12)\n12:00:02 sha256 " + id + "\n12:00:03 SECOND\n12:00:04 ended",
		"12:00:01 received:\n" + dump + "\n12:00:02 acknowledged\nSECOND\n12:00:03 ended",
		"12:00:01 MSD: " + first[:40] + "\n  " + first[40:] + "\n12:00:02 MSD: SECOND",
		"uint8_t m[] = { // of 2026-01-25\n" + strings.ReplaceAll(fmt.Sprintf("% #x,\n% #x", octetsOf(first[:40]), octetsOf(first[40:]+second)), " ", ", ") + "};",
		"03:24:10\n" + first[:40] + "\n" + first[40:] + "\n03:24:11\nSECOND\n03:24:12",
		"12:00:01 FIRST, then SECOND",
		"    1.90 s  mono   CRC good\n\n  Time        2026-01-25 22:45:31\n  Octets      FIRST\n\n    9.90 s  mono   CRC good\n  Octets      SECOND\n",
	} {
		wantMSDs(t, strings.NewReplacer("FIRST", first, "SECOND", second).Replace(text), first, second)
	}
	wantMSDs(t, "12:00:01 "+first+"\n12:00:02 "+first, first, first)
}

func TestJSON(t *testing.T) {
	one, two := jsonOf(t, first), jsonOf(t, second)
	for _, text := range []string{
		one + "\n" + two,
		one + strings.Replace(two, `Z"`, `+00:00"`, 1),
		"[\n" + strings.ReplaceAll(one+","+two, `,"`, ",\n  \"") + "\n]",
		`{"hex":"` + first + `0000","at_ms":1900,"msd":` + one + "}\n" + `{"hex":"c02408","msd":` + two + `,"bit_order":"lsb_first"}`,
		"id: 1\nevent: msd\ndata: {\"time\":\"2026-01-25T22:45:31Z\",\"msd\":" + one + "}\n\n: keep-alive\n\ndata: {\"type\":\"ended\"}\n\ndata: {\"msd\":" + two + "}",
		`{"id":"0123","msd":` + two + `,"msds":[` + one + "," + two + `],"events":[{"msd":` + one + "}]}",
		`Jan 25 22:45:31 gw psap-sip[7]: {"msd":` + one + "}\n12:00:02 " + second,
		`{"MESSAGE":"rx ` + first + `"} {"data":` + strings.ReplaceAll(fmt.Sprintf("%d", octetsOf(second)), " ", ",") + "}",
		`{"type":"ended","time":"2026-01` + "\n" + one + "\n" + strings.TrimSuffix(two, "}"),
	} {
		wantMSDs(t, text, first, second)
	}
}

func TestWhatIsNoMSDIsAFault(t *testing.T) {
	for text, want := range map[string]string{
		"12:00:01 answered\n12:00:02 ended":       "line 1: no field of this text is a whole MSD",
		"12:00:01 ok\n12:00:02 " + first[:75]:     "line 2: the MSD has 75 hex digits",
		"03:24:10 " + first[:70]:                  "line 1: MSD version 3",
		"01 " + first[:70]:                        "line 1: MSD version 3",
		first[:74] + ",10":                        "line 1: MSD version 3",
		"12:00:01 MSD: 07" + first[2:]:            "version 7",
		`{"vin": "WM9TESTCALL000001"}`:            "msd encode",
		`{"hex":"0324","msd":null,"error":"cut"}`: "invalid when it arrived: cut",
		strings.Replace(jsonOf(t, first), `"occupants":2`, `"occupants":3`, 1): "occupants differs from what hex holds",
	} {
		if got, faults := outcome(text); got != nil || len(faults) != 1 || !strings.Contains(faults[0], want) {
			t.Errorf("%s\n got %q with the faults %q\nwant only the fault %q", text, got, faults, want)
		}
	}
}

// The numbers around an MSD begin like an MSD, and the MSD may lack some octets that they could stand in for.
func TestNumbersNeverBecomePartOfAnMSD(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 3000 {
		m, err := msd.Decode(octetsOf(first))
		testenv.Check(t, err)
		m.Version = msd.Version(1 + random.IntN(3))
		m.MessageID = uint8(random.Uint32())
		m.Timestamp = msd.Timestamp(random.Uint32())
		m.VIN = fmt.Sprintf("%017d", random.IntN(1000))
		octets, err := m.Encode()
		testenv.Check(t, err)
		digits := hex.EncodeToString(octets)
		before := fmt.Sprintf([]string{"%02d:%02d:%02d", "%02d%02d%02d", "%02d-%02d-%02d", "%02d %02d %02d"}[random.IntN(4)],
			random.IntN(4), random.IntN(60), random.IntN(60))
		separator := []string{" ", ",", ";", "\t"}[random.IntN(4)]
		row := func(field string) string { return before + separator + field + separator + before }
		wantMSDs(t, row(digits), digits)
		cut := row(digits[:len(digits)-2*(1+random.IntN(3))])
		if got, faults := outcome(cut); got != nil || faults == nil {
			t.Fatalf("%s\n got %q with the faults %q, want only a fault", cut, got, faults)
		}
	}
}

func TestDumpsThatStandForTooMuchAreRefused(t *testing.T) {
	text := strings.Repeat("12:00:01 received\n0000  03 24\n*\nfff0  03 24\n", 20)
	if _, faults := outcome(text); len(faults) != 1 || !strings.Contains(faults[0], "more than 1 MB") {
		t.Errorf("got %q, want a refusal", faults)
	}
}

func FuzzParse(f *testing.F) {
	for _, record := range records {
		f.Add(fmt.Sprintf(record, first))
	}
	f.Add("data: " + jsonOf(f, first))
	f.Fuzz(func(t *testing.T, text string) {
		passages := Parse([]byte(text))
		if len(passages) == 0 || passages[0].Line < 1 || passages[len(passages)-1].Line > 1+len(text) {
			t.Fatalf("got %v, want passages within the text", passages)
		}
	})
}

func TestANumberNeverCompletesAnMSDThatIsCutShort(t *testing.T) {
	spaced := func(digits string) string {
		return strings.TrimSpace(regexp.MustCompile(`..`).ReplaceAllString(digits, "$0 "))
	}
	for cut := 24; cut < len(first); cut += 2 {
		start, rest := first[:cut], first[cut:]
		for _, input := range []string{
			"1700000001 " + start + "\n1700000002 " + rest,
			"1700000001 " + spaced(start) + "\n1700000002 " + spaced(rest),
			"12:00:01 rx " + start + "\n17 " + rest,
			"12:00:01 rx " + spaced(start) + " 37 bytes",
			"rx: " + spaced(start) + " 37 bytes",
			start + " 20270102",
			start + " 37",
			start + " (37)",
			start + "\n0016\n" + rest,
			spaced(first[:32]) + " 16\n" + spaced(first[32:]) + " 16",
			"MSD: " + spaced(start) + " 12:00:02",
			spaced(start) + " 2027-01-02 12:30",
			spaced(start) + " 01/02/27",
			spaced(start) + " 2 Dec 2027",
			spaced(start) + " 1700000003",
			strings.ReplaceAll(spaced(start), " ", ":") + " 12:00:02",
			"0x" + strings.ReplaceAll(spaced(start), " ", ", 0x") + " 12:00:02",
			start + " [12:00:01]\n" + rest + " [12:00:01]",
			spaced(start) + " 120001\n" + spaced(rest) + " 120001",
			"MSD: " + start + " 1234 ok",
			start + "\n20270102",
			start + "\n1700000002",
		} {
			for _, p := range Parse([]byte(input)) {
				if m, err := msd.Decode(p.Octets); p.Err == nil && err == nil && hex.EncodeToString(m.Octets) != first {
					t.Errorf("%q gives the wrong MSD %x", input, m.Octets)
				}
			}
		}
	}
}
