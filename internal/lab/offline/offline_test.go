package offline

import (
	"bytes"
	"slices"
	"strings"
	"testing"

	"example.com/psap-sip/internal/lab/sim"
	"example.com/psap-sip/internal/support/audio"
	"example.com/psap-sip/internal/tables"
	"example.com/psap-sip/internal/test/testenv"
	"example.com/psap-sip/modem"
)

func TestReceiverAndTransmitterApartGiveTheWhole(t *testing.T) {
	lab := tables.Lab()
	silence := make([]int16, 80000)
	var payload modem.Payload
	octets, _ := sim.SampleMSD().Encode()
	copy(payload[:], octets)
	repeat := func(m modem.Message, n int) []int16 { return slices.Repeat(lab.Control(m), n) }
	for name, c := range map[string]struct {
		side    *Side
		payload *modem.Payload
		in      []int16
		want    string
	}{
		"PSAP": {PSAP(lab, true, 2), nil, slices.Concat(repeat(modem.Push, 3), lab.Uplink(&payload, modem.Fast, 2), silence), "START NACK ACK HLACK 0010 END"},
		"IVS": {
			IVS(lab, &payload, true), &payload, slices.Concat(repeat(modem.Start, 5), repeat(modem.Nack, 30), repeat(modem.Start, 4), repeat(modem.Ack, 3), silence),
			"PUSH UPLINK fast UPLINK robust STOP END",
		},
	} {
		var whole, apart bytes.Buffer
		log, err := c.side.Run(bytes.NewReader(audio.PCM(c.in)), &whole)
		testenv.Check(t, err)
		log, err = ParseLog(log.String())
		testenv.Check(t, err)
		var signals []string
		for _, line := range log {
			signals = append(signals, line.Signal)
		}
		if got := strings.Join(slices.Compact(signals), " "); got != c.want {
			t.Errorf("%s sent %q, want %q", name, got, c.want)
		}
		testenv.Check(t, log.Render(lab.Tables, c.payload, &apart))
		if !bytes.Equal(whole.Bytes(), apart.Bytes()) {
			t.Errorf("%s: the transmitter alone gives other samples for\n%v", name, log)
		}
	}
}

func FuzzParseLog(f *testing.F) {
	f.Add("0 start # a\n3200 HLACK  0010\n")
	f.Fuzz(func(t *testing.T, text string) {
		if log, err := ParseLog(text); err == nil {
			if again, err := ParseLog(log.String()); err != nil || !slices.Equal(again, log) {
				t.Fatalf("%v came back as %v, %v", log, again, err)
			}
		}
	})
}
