package keypad

import (
	"testing"

	"example.com/psap-sip/media"
)

func TestAKeypadCountsEachPressOnce(t *testing.T) {
	for keys, want := range map[string]int{"*1": 1, "9*1*1": 2, "*91": 0, "**11": 1} {
		var pad Keypad
		codes := 0
		for i, key := range []byte(keys) {
			for _, packet := range media.Press(key, uint32(i+1)) {
				if pad.BeginsPress(packet) && pad.Press(packet.Key(), "*1") {
					codes++
				}
			}
		}
		if codes != want {
			t.Errorf("%s has the code %d times, want %d", keys, codes, want)
		}
	}
}

func TestDifferentKeysWithOneTimestampAreDifferentPresses(t *testing.T) {
	var pad Keypad
	var pressed []byte
	for _, key := range []byte("9*1") {
		for _, packet := range media.Press(key, 7) {
			if pad.BeginsPress(packet) {
				pressed = append(pressed, packet.Key())
			}
		}
	}
	if string(pressed) != "9*1" {
		t.Errorf("got the keys %q, want 9*1", pressed)
	}
}

func TestTheCallerGetsEveryKeyButThoseOfTheCode(t *testing.T) {
	// A space is a pause of four seconds.
	for _, c := range []struct{ code, pressed, want string }{
		{"*1", "*1", ""},
		{"*1", "5*16", "56"},
		{"*1", "*23", "*23"},
		{"*1", "**1", "*"},
		{"*1", "1*", "1*"},
		{"*1", "* 1", "*"},
		{"#", "1#2", "12"},
		{"112", "11121", "11"},
		{"", "*1", "*1"},
	} {
		var pad Keypad
		var got []byte
		wait := func(frames int) {
			for range frames {
				if key := pad.Tick(); key != 0 {
					got = append(got, key)
				}
			}
		}
		for _, key := range []byte(c.pressed + " ") {
			if key == ' ' {
				wait(4 * second)
				continue
			}
			if pad.Press(key, c.code); pad.RelaysLastKey() {
				got = append(got, key)
			}
			wait(second / 10)
		}
		if string(got) != c.want {
			t.Errorf("with the code %q, the keys %q gave the caller %q, want %q", c.code, c.pressed, got, c.want)
		}
	}
}

func TestALatePacketOfAnEarlierPressIsNoNewKey(t *testing.T) {
	var pad Keypad
	first, second := media.Press('5', 1), media.Press('6', 2)
	for _, packet := range []media.Event{first[0], second[0]} {
		pad.BeginsPress(packet)
		pad.Press(packet.Key(), "*1")
	}
	if pad.BeginsPress(first[1]) {
		t.Error("a late packet of the first press begins a new press")
	}
	if pad.RelaysPacket(first[1]) {
		t.Error("a late packet of the first press is relayed")
	}
	if !pad.RelaysPacket(second[1]) {
		t.Error("a packet of the second press is not relayed")
	}
}

func TestAKeyThatComesByBothPathsCountsOnce(t *testing.T) {
	var pad Keypad
	var taken []byte
	press := func(key byte, paths ...Path) {
		for _, path := range paths {
			if !pad.IsCopy(key, path) {
				pad.Press(key, "*1")
				taken = append(taken, key)
			}
		}
	}
	press('*', ByRTP, ByINFO)
	press('1', ByRTP, ByINFO)
	press('1', ByRTP, ByINFO)
	press('5', ByINFO)
	for range copyWindow {
		pad.Tick()
	}
	press('5', ByRTP)
	if want := "*1155"; string(taken) != want {
		t.Errorf("the keys are %s, want %s", taken, want)
	}
}

func TestAKeyThatConfirmsALegCanBeginTheCode(t *testing.T) {
	var pad Keypad
	pad.Press('*', "*1")
	pad.Discard()
	if completes := pad.Press('1', "*1"); !completes || pad.RelaysLastKey() {
		t.Errorf("the code is complete: %t; its last key goes to the caller: %t", completes, pad.RelaysLastKey())
	}
	for range 2 * codeTimeout {
		if key := pad.Tick(); key != 0 {
			t.Errorf("the caller gets %c", key)
		}
	}
}
