package main

import (
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"math/rand/v2"
	"net/netip"
	"runtime"
	"slices"
	"sync/atomic"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"

	"example.com/psap-sip/media"
)

// phone is one end of a call. It replays prepared payloads, and records when the other end's packets arrive.
// It uses raw system calls to be as cheap as possible, since it shares the cores with the relay that it measures.
type phone struct {
	fd       int
	address  netip.AddrPort
	remote   atomic.Pointer[unix.SockaddrInet4] // nil until the call is up
	script   *script
	call     int // the number of the phone's call in its crowd
	ssrc     uint32
	sent     int
	received int // packets from the other end, while the speech is measured

	lastClick, previousClick time.Time // when the phone sent its last two clicks
}

// script is what a phone sends, again and again.
type script struct {
	payloadType uint8
	ticks       uint32 // of the RTP clock in a frame
	payloads    [][]byte
	stamped     bool // each payload ends with the time at which it was sent
	clicks      bool // the first payload, and every clickEvery-th payload after it, has a click
}

const (
	headerSize  = 12
	stampSize   = 8
	rtpVersion2 = 0x80 // the first octet of the header
)

func newPhone(call int, s *script) (*phone, error) {
	fd, err := unix.Socket(unix.AF_INET, unix.SOCK_DGRAM|unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return nil, err
	}
	bindErr := unix.Bind(fd, &unix.SockaddrInet4{Addr: loopback.As4()})
	optionErr := unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_TIMESTAMPNS, 1)
	own, nameErr := unix.Getsockname(fd)
	if err := errors.Join(bindErr, optionErr, nameErr); err != nil {
		return nil, err
	}
	port := uint16(own.(*unix.SockaddrInet4).Port)
	return &phone{fd: fd, address: netip.AddrPortFrom(loopback, port), call: call, script: s, ssrc: rand.Uint32()}, nil
}

func (p *phone) connect(remote netip.AddrPort) {
	p.remote.Store(&unix.SockaddrInet4{Addr: remote.Addr().As4(), Port: int(remote.Port())})
}

// send sends the next packet, and reports whether the packet has a click.
func (p *phone) send(buffer []byte) (clicked bool) {
	remote := p.remote.Load()
	if remote == nil {
		return false
	}
	s := p.script
	packet := buffer[:0]
	packet = append(packet, rtpVersion2, s.payloadType)
	packet = binary.BigEndian.AppendUint16(packet, uint16(p.sent))
	packet = binary.BigEndian.AppendUint32(packet, uint32(p.sent)*s.ticks)
	packet = binary.BigEndian.AppendUint32(packet, p.ssrc)
	packet = append(packet, s.payloads[p.sent%len(s.payloads)]...)
	if s.stamped {
		binary.BigEndian.PutUint64(packet[len(packet)-stampSize:], uint64(time.Now().UnixNano()))
	}
	clicked = s.clicks && p.sent%clickEvery == 0
	if clicked {
		p.previousClick = p.lastClick
		p.lastClick = time.Now()
	}
	_ = unix.Sendto(p.fd, packet, 0, remote) // A packet that cannot be sent counts as lost at the other end.
	p.sent++
	return clicked
}

// inbox reads a socket's packets in one system call, each with the time at which the kernel queued it.
type inbox struct {
	headers [inboxSize]struct {
		unix.Msghdr
		length uint32
	}
	vectors  [inboxSize]unix.Iovec
	packets  [inboxSize][256]byte
	controls [inboxSize]struct {
		unix.Cmsghdr
		arrival unix.Timespec
	}
}

const inboxSize = 32

func (in *inbox) read(p *phone, take func(payload []byte, arrival int64)) {
	for i := range in.headers {
		in.vectors[i] = unix.Iovec{Base: &in.packets[i][0], Len: uint64(len(in.packets[i]))}
		in.headers[i].Msghdr = unix.Msghdr{
			Iov:        &in.vectors[i],
			Iovlen:     1,
			Control:    (*byte)(unsafe.Pointer(&in.controls[i])),
			Controllen: uint64(unsafe.Sizeof(in.controls[i])),
		}
	}
	n, _, errno := unix.RawSyscall6(unix.SYS_RECVMMSG, uintptr(p.fd), uintptr(unsafe.Pointer(&in.headers)), inboxSize, 0, 0, 0)
	if errno != 0 {
		return
	}
	for i := range n {
		if packet := in.packets[i][:in.headers[i].length]; media.IsRTP(packet) {
			take(packet[headerSize:], in.controls[i].arrival.Nano())
		}
	}
}

// crowd is a set of phones that each send a packet every 20 ms, all from one thread.
type crowd struct {
	phones  []*phone
	perCall int // how many phones each call has
	// phases is the number of moments within a frame at which the phones send. With 0, each phone has its own moment, as on a real trunk.
	phases    int
	measuring atomic.Bool
	delays    []time.Duration
	sent      int // packets, while measuring
	clicks    int // sent, while measuring
	echoes    int // clicks that came back to their sender
	stop      context.CancelFunc
	stopped   chan struct{}
}

// newCrowd starts a phone for each person of each call: first the caller, then its operator, and then any parties.
func newCrowd(ctx context.Context, calls, phases int, people ...*script) (*crowd, error) {
	c := &crowd{perCall: len(people), phases: phases, stopped: make(chan struct{})}
	for i, s := range slices.Repeat(people, calls) {
		p, err := newPhone(i/len(people), s)
		if err != nil {
			return nil, err
		}
		c.phones = append(c.phones, p)
	}
	ctx, c.stop = context.WithCancel(ctx)
	go c.talk(ctx)
	return c, nil
}

// people returns the phones of the n-th call.
func (c *crowd) people(n int) []*phone { return c.phones[n*c.perCall:][:c.perCall] }

func (c *crowd) call(n int) (caller, operator *phone) { return c.people(n)[0], c.people(n)[1] }

func (c *crowd) talk(ctx context.Context) {
	defer close(c.stopped)
	runtime.LockOSThread()
	const readEvery = 8 // frames
	order := rand.New(rand.NewPCG(1, 1)).Perm(len(c.phones))
	phases := cmp.Or(c.phases, len(order))
	buffer := make([]byte, 256)
	in := new(inbox)
	for frame, began := 0, time.Now(); ctx.Err() == nil; frame++ {
		measuring := c.measuring.Load()
		for position, i := range order {
			phase := media.FrameDuration * time.Duration(position*phases/len(order)) / time.Duration(phases)
			sleep(time.Until(began.Add(time.Duration(frame)*media.FrameDuration + phase)))
			p := c.phones[i]
			clicked := p.send(buffer)
			if measuring {
				c.sent++
			}
			if measuring && clicked {
				c.clicks++
			}
			if (frame+position)%readEvery == 0 {
				in.read(p, func(payload []byte, arrival int64) { c.receive(p, payload, arrival, measuring) })
			}
		}
	}
}

// sleep is more precise than the runtime's timers, which would send all packets of one millisecond together.
func sleep(d time.Duration) {
	if d > 0 {
		_ = unix.Nanosleep(new(unix.NsecToTimespec(int64(d))), nil) // A signal only cuts the sleep short.
	}
}

func (c *crowd) receive(p *phone, payload []byte, arrival int64, measuring bool) {
	if !measuring {
		return
	}
	if p.script.clicks {
		c.hearClicks(p, payload, time.Unix(0, arrival))
	}
	if !p.script.stamped {
		p.received++
		return
	}
	stamp := payload[max(len(payload)-stampSize, 0):]
	delay := time.Duration(arrival - int64(binary.BigEndian.Uint64(stamp)))
	// The relay's own audio, such as ringback, has no stamp and so gives an absurd delay.
	isSpeech := 0 <= delay && delay < time.Minute
	if isSpeech {
		p.received++
		c.delays = append(c.delays, delay)
	}
}

// close stops the phones. It must be called before the results are read.
func (c *crowd) close() {
	c.stop()
	<-c.stopped
	for _, p := range c.phones {
		_ = unix.Close(p.fd)
	}
}
