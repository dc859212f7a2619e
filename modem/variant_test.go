package modem

import (
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"example.com/psap-sip/internal/test/channel"
)

// The echo is of messages that may have the push message's waveform, and must not start another transfer.
func TestEachPushMessageStartsOneTransferOnALineWithEcho(t *testing.T) {
	for _, push := range []Message{Start, Nack, Ack, Push, Hlack(0b0000), Hlack(0b0011), Hlack(0b1111)} {
		tables := labTables.WithPush(push)
		if !slices.Equal(tables.Control(Push), labTables.Control(push)) {
			t.Errorf("the push message does not have the waveform of %v", push)
		}
		for seed := range 8 {
			polarity := []channel.Impairment{channel.Chain(), channel.Invert()}[seed%2]
			r := rand.New(rand.NewPCG(uint64(seed), 1))
			payload := randomPayload(r, 38)
			way := channel.Chain(channel.Delay(200, 1800), polarity, channel.ALaw())
			l := newLoop(tables, payload, r, way, way)
			if seed%4 >= 2 {
				l.echo = channel.Chain(channel.Delay(400, 4000), channel.Gain(-12))(r)
			}
			l.ivs.SendStart()
			if _, ok := l.until(Initiated, 2*time.Second); !ok {
				t.Fatalf("a push as %v, seed %d, was not recognised: %s", push, seed, story(l.atPSAP))
			}
			l.psap.SendStart()
			if n, ok := l.until(Received, 5*time.Second); !ok || *n.Payload != *payload {
				t.Fatalf("a push as %v, seed %d, did not give the payload: %s", push, seed, story(l.atPSAP))
			}
			l.psap.SendHlack(0)
			if _, again := l.until(Initiated, 8*time.Second); again {
				t.Errorf("with a push as %v, seed %d, our echo counted as a push: %s", push, seed, story(l.atPSAP))
			}
			l.ivs.SendStart()
			if _, ok := l.until(Initiated, 2*time.Second); !ok {
				t.Errorf("a second push as %v, seed %d, was not recognised: %s", push, seed, story(l.atPSAP))
			}
		}
	}
}

func TestOnlyThePushMessageOfTheTablesIsRecognised(t *testing.T) {
	other := labTables.WithPush(Hlack(0b0011))
	for name, sides := range map[string][2]*Tables{"PSAP": {other, labTables}, "vehicle": {labTables, other}} {
		l := newLoop(sides[0], new(Payload), rand.New(rand.NewPCG(1, 1)), channel.Chain(), channel.Chain())
		l.ivs = NewIVS(sides[1], new(Payload))
		l.ivs.SendStart()
		if n, ok := l.until(Initiated, 3*time.Second); ok {
			t.Errorf("only the %s has another push message, but the PSAP reported %+v", name, n)
		}
	}
}

func TestTheHalvesOfAHigherLayerAckCanBeSwapped(t *testing.T) {
	swapped := labTables.WithHlackLowFirst(true)
	if !slices.Equal(swapped.Control(Hlack(0b0010)), labTables.Control(Hlack(0b1000))) {
		t.Error("0010 with its low half first does not have the waveform of 1000")
	}
	if labTables.Params().Conventions.HlackLowFirst {
		t.Error("the original tables have changed")
	}
}

func TestThePSAPSendsTheSetNumbersOfAcksEvenAfterReset(t *testing.T) {
	psap := NewPSAP(labTables)
	psap.SetRepeats(3, 8)
	psap.Reset()
	psap.SendHlack(0b0010)
	var sent []Message
	for psap.Sending() {
		for _, n := range psap.Process(new(Frame), new(Frame)) {
			if n.Kind == Sending {
				sent = append(sent, n.Message)
			}
		}
	}
	want := slices.Concat(slices.Repeat([]Message{Ack}, 3), slices.Repeat([]Message{Hlack(0b0010)}, 8))
	if !slices.Equal(sent, want) {
		t.Errorf("sent %v, want %v", sent, want)
	}
}
