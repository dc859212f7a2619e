package decode

import (
	"bufio"
	"bytes"
	"cmp"
	"time"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/tcpassembly"

	"example.com/psap-sip/sip"
)

// connectionOverhead is about what an open connection takes without any octets of its own.
const connectionOverhead = 512

// connections puts TCP segments together, and finds the SIP messages in them.
type connections struct {
	*capture
	assembler *tcpassembly.Assembler
	// clock is the capture's time, but rises with each segment, so that the assembler can tell which connections are oldest.
	clock        time.Duration
	size         int  // the memory of all open connections, in octets
	isOverBudget bool // connections are being closed to make room
}

func newConnections(c *capture) *connections {
	all := &connections{capture: c}
	all.assembler = tcpassembly.NewAssembler(tcpassembly.NewStreamPool(all))
	all.assembler.MaxBufferedPagesTotal = 4096
	all.assembler.MaxBufferedPagesPerConnection = 64
	return all
}

// timeAt returns a time of the capture in the form that the assembler needs.
func timeAt(sinceStart time.Duration) time.Time { return time.Unix(0, 0).Add(sinceStart) }

func (all *connections) handleSegment(route gopacket.Flow, segment *layers.TCP) {
	all.clock = max(all.clock+1, all.now)
	all.assembler.AssembleWithTimestamp(route, segment, timeAt(all.clock))
	if all.size > connectionsBudget {
		all.closeOldest()
	}
}

// closeOldest closes the connections that have been idle for longest, until half of the budget is free.
func (all *connections) closeOldest() {
	all.isOverBudget = true
	for idle := idleLimit; all.size > connectionsBudget/2 && idle > 0; idle /= 2 {
		all.assembler.FlushOlderThan(timeAt(all.clock - idle))
	}
	all.isOverBudget = false
}

// expireIdle stops waiting for segments that have been missing for a second, and closes idle connections.
func (all *connections) expireIdle() {
	all.assembler.FlushWithOptions(tcpassembly.FlushOptions{T: timeAt(all.now - time.Second)})
	all.assembler.FlushOlderThan(timeAt(all.now - idleLimit))
}

// New implements tcpassembly.StreamFactory.
func (all *connections) New(_, _ gopacket.Flow) tcpassembly.Stream {
	all.size += connectionOverhead
	return &connection{connections: all}
}

// connection is one direction of a TCP connection that may carry SIP.
type connection struct {
	*connections
	unread   []byte
	segments int    // how many segments unread came in
	name     string // the protocol on the connection, if it is not SIP
}

// Reassembled implements tcpassembly.Stream.
func (c *connection) Reassembled(segments []tcpassembly.Reassembly) {
	c.size -= cap(c.unread)
	for _, s := range segments {
		if s.Skip != 0 {
			c.discard()
		}
		c.unread = append(c.unread, s.Bytes...)
		c.segments += min(len(s.Bytes), 1)
	}
	arrived := len(c.unread)
	c.readMessages()
	if len(c.unread) < arrived {
		c.unread = bytes.Clone(c.unread) // This frees the messages that have been read.
	}
	c.size += cap(c.unread)
}

func (c *connection) readMessages() {
	for len(c.unread) > 0 {
		message := make([]byte, min(len(c.unread), sip.MaxMessage))
		n, err := sip.ReadMessage(bufio.NewReader(bytes.NewReader(c.unread)), message)
		if err != nil {
			notSIP := bytes.Contains(c.unread, []byte("\n")) && !looksLikeSIP(c.unread)
			if len(c.unread) > sip.MaxMessage || notSIP {
				c.discard()
			}
			return
		}
		if !c.handleSIP(message[:n]) && len(bytes.TrimSpace(message[:n])) > 0 {
			c.discard()
			return
		}
		c.unread = c.unread[n:]
	}
	c.segments = 0
}

func (c *connection) discard() {
	if len(c.unread) > 0 {
		c.name = cmp.Or(c.name, nameOfConnection(c.unread))
		c.diagnosis.skipped[c.name] += c.segments
	}
	c.unread = nil
	c.segments = 0
}

// ReassemblyComplete implements tcpassembly.Stream.
func (c *connection) ReassemblyComplete() {
	c.size -= connectionOverhead + cap(c.unread)
	if c.isOverBudget {
		c.name = overBudget("TCP with unfinished messages", connectionsBudget)
	}
	c.discard()
}
