package media_test

import (
	"fmt"
	"log"
	"net/netip"
	"slices"
	"time"

	"example.com/psap-sip/media"
)

// One stream sends a tone to another. On each tick, a stream's owner writes the frames that are due, and reads what has arrived.
func Example() {
	loopback := netip.MustParseAddr("127.0.0.1")
	ports := media.NewPool(20000, 29999)
	talker, err := ports.Open(loopback)
	if err != nil {
		log.Fatal(err)
	}
	listener, err := ports.Open(loopback)
	if err != nil {
		log.Fatal(err)
	}
	// In a call, these values come from the SDP.
	for stream, farEnd := range map[*media.Stream]*media.Stream{talker: listener, listener: talker} {
		session := media.Session{Remote: netip.AddrPortFrom(loopback, farEnd.Port()), Codec: media.PCMA, PayloadType: 8, Send: true}
		if err := stream.Configure(session); err != nil {
			log.Fatal(err)
		}
	}
	defer talker.Close()
	defer listener.Close()

	clock := media.NewClock()
	defer clock.Stop()
	for sent, heard := 0, 0; heard < 3; {
		<-clock.C()
		now, due, _ := clock.Tick()
		for range due {
			var out media.Samples
			media.Tone(&out, sent, 1000, 8000)
			talker.Write(&out)
			sent++
		}
		listener.Poll(now)
		for in := new(media.Frame); heard < 3 && listener.Read(in); heard++ {
			fmt.Println("a frame with a peak of", slices.Max(in.Samples[:]))
		}
	}
	// Output:
	// a frame with a peak of 8064
	// a frame with a peak of 8064
	// a frame with a peak of 8064
}

// An assembler puts packets from any source in order. A lost packet becomes a marked frame, so later samples keep their positions.
func ExampleAssembler() {
	var assembler media.Assembler
	for arrival, sequence := range []uint16{0, 2, 1, 4} { // Packet 1 is late, and packet 3 is lost.
		payload := make([]byte, media.FrameSamples)
		media.PCMA.Encode(payload, slices.Repeat([]int16{1000 * int16(sequence+1)}, media.FrameSamples))
		assembler.Push(&media.Packet{
			Sequence:  sequence,
			Timestamp: uint32(sequence) * media.FrameSamples,
			Codec:     media.PCMA,
			Payload:   payload,
			Arrival:   time.Duration(arrival) * media.FrameDuration,
		})
	}
	assembler.Flush()
	for frame := new(media.Frame); assembler.Pop(frame); {
		fmt.Printf("level %d, lost: %t\n", frame.Samples[0], frame.Lost != 0)
	}
	// Output:
	// level 1008, lost: false
	// level 2016, lost: false
	// level 3008, lost: false
	// level 0, lost: true
	// level 4992, lost: false
}
