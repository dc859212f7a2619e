// Command answeringpoint answers eCalls, and prints each MSD that arrives in-band or by SIP.
// It is a start for your own program: it keeps no records, rings no operator, and ends no call itself.
package main

import (
	"flag"
	"log"
	"net/netip"
	"slices"

	"example.com/psap-sip/media"
	"example.com/psap-sip/modem"
	"example.com/psap-sip/modem/tablefile"
	"example.com/psap-sip/msd"
	"example.com/psap-sip/pushpull"
	"example.com/psap-sip/sip"
)

const second pushpull.Frames = 50

func main() {
	address := sip.Address{Transport: sip.UDP, AddrPort: netip.MustParseAddrPort("127.0.0.1:5060")}
	flag.TextVar(&address, "listen", address, "the `address` for SIP")
	path := flag.String("tables", "", "a `file` from psap-sip tables import; a real vehicle's modem needs it")
	flag.Parse()
	tables := modem.Lab()
	if *path != "" {
		file, err := tablefile.Open(*path)
		if err != nil {
			log.Fatal(err)
		}
		tables = file.Tables
	}
	ports := media.NewPool(20000, 29999)
	timers := pushpull.Timers{T4: 5 * second, SyncWait: 5 * second, T8: 20 * second}

	invite := func(session *sip.Session, in *sip.Incoming) func(sip.Event) {
		audio, err := ports.Open(in.Route.Bound)
		if err != nil {
			log.Printf("%q: refused: %v", in.Caller.Number, err)
			session.Reject(sip.Unavailable)
			return func(sip.Event) {}
		}
		c := &call{in.Caller.Number, audio, modem.NewPSAP(tables), pushpull.New(pushpull.Push, timers)}
		events := make(chan sip.Event)
		go c.serve(session, in, events)
		return func(e sip.Event) { events <- e }
	}
	agent, err := sip.Listen(sip.Config{Listen: []sip.Address{address}, Invite: invite})
	if err != nil {
		log.Fatal(err)
	}
	log.Print("listening on ", agent.Addresses()[0])
	select {}
}

// A call is used only by the goroutine of its serve method, so it needs no lock.
type call struct {
	caller    string
	audio     *media.Stream
	modem     *modem.PSAP
	procedure *pushpull.Machine
}

// serve answers the call, and handles its events and its audio until it has ended.
func (c *call) serve(session *sip.Session, in *sip.Incoming, events <-chan sip.Event) {
	defer c.audio.Close()
	ack := c.readPart(in.Data.MSD)
	if in.NoAudio != nil {
		session.RejectWith(sip.NotAcceptable, sip.Data{Control: ack})
	} else {
		session.Answer(sip.Answer{Port: c.audio.Port(), Data: sip.Data{Control: ack}, TakesData: true})
	}
	if ack == nil || !ack.Ack.Received {
		c.follow(c.procedure.Answered()) // This begins the wait for an in-band MSD.
	}
	clock := media.NewClock()
	defer clock.Stop()
	for {
		select {
		case <-clock.C():
			c.tick(clock)
		case event := <-events:
			switch e := event.(type) {
			case sip.MediaChanged:
				if err := c.audio.Configure(sessionOf(e.Media)); err != nil {
					log.Printf("%q: no audio: %v", c.caller, err)
				}
			case sip.Info:
				c.readPart(e.Data.MSD)
			case sip.Ended:
				log.Printf("%q: ended: %s", c.caller, e.Cause)
				return
			}
		}
	}
}

// readPart reads the MSD of a SIP message, and returns its acknowledgement. It returns nil if part is nil.
func (c *call) readPart(part *sip.MSD) *sip.Control {
	if part == nil {
		return nil
	}
	m, err := msd.Decode(part.Octets)
	c.show("by SIP", m, err)
	if err == nil {
		c.follow(c.procedure.MSDBySIP())
	}
	return &sip.Control{Ack: &sip.Ack{Ref: part.ID, Received: err == nil}}
}

// tick passes the audio that has arrived to the modem, and then sends the frames that are due.
func (c *call) tick(clock *media.Clock) {
	now, due, _ := clock.Tick()
	c.audio.Poll(now)
	for in := new(media.Frame); c.audio.Read(in); {
		c.modem.Receive((*modem.Frame)(&in.Samples), modem.Loss(in.Lost))
	}
	if attempt := c.modem.Attempt(); attempt != nil {
		attempt.Run()
		c.modem.Finish(attempt)
	}
	for _, notice := range slices.Clone(c.modem.Notices()) { // A command to the modem may overwrite its slice.
		switch notice.Kind {
		case modem.Initiated:
			c.follow(c.procedure.Initiation())
		case modem.Synced:
			c.follow(c.procedure.UplinkSync())
		case modem.Received:
			m, _, err := tablefile.Decode(notice.Payload) // It tries both orders of an octet's bits.
			c.show("in-band", m, err)
			c.follow(c.procedure.MSD(err == nil))
		case modem.Finished:
			c.follow(c.procedure.ModemIdle())
		default:
		}
	}
	for range due {
		c.follow(c.procedure.Tick())
		var out modem.Frame
		c.modem.Transmit(&out)
		c.audio.Write((*media.Samples)(&out))
	}
}

// follow carries out a step of the procedure.
func (c *call) follow(step pushpull.Step) {
	switch step.Modem {
	case pushpull.SendStart:
		c.modem.SendStart()
	case pushpull.Confirm:
		c.modem.SendHlack(0b0000) // These bits are the positive acknowledgement.
	case pushpull.Stop:
		c.modem.Stop()
	}
	if step.Operator { // This comes once in each call, with or without an MSD.
		log.Printf("%q: ring the operator now", c.caller)
	}
}

func (c *call) show(via string, m *msd.MSD, err error) {
	if err != nil {
		log.Printf("%q: invalid MSD %s: %v", c.caller, via, err)
		return
	}
	log.Printf("%q: MSD %s\n%v", c.caller, via, m)
}

// sessionOf returns the audio stream's settings for what the SDP has agreed on.
func sessionOf(m sip.Media) media.Session {
	return media.Session{
		Remote: m.Remote, RemoteRTCP: m.RemoteRTCP, Peer: m.Peer, Send: m.Send, MaxPacketTime: m.MaxPacketTime,
		Codec: media.Codec(m.Codec), PayloadType: m.PayloadType, OwnType: m.OwnType, EventType: m.EventType,
		Keys: media.Keys{Suite: m.Suite, Local: m.LocalKey, Remote: m.RemoteKey}, RemoteMKI: m.RemoteMKI, PlainRTCP: m.PlainRTCP,
	}
}
