// Package rtpengine runs the media proxy rtpengine on loopback, as a peer that shares no code with us.
package rtpengine

import (
	"crypto/rand"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"os/exec"
	"regexp"
	"strconv"
	"strings"
	"time"
)

// Package is the Debian package of rtpengine.
const Package = "rtpengine-daemon"

// AMRPackage is the Debian package without which rtpengine can decode AMR, but not encode it.
const AMRPackage = "libavcodec-extra"

// EncodesAMR reports whether the rtpengine at path can convert to and from both AMR and AMR-WB.
func EncodesAMR(path string) (bool, error) {
	out, err := exec.Command(path, "--config-file=none", "--codecs").Output()
	if err != nil {
		return false, fmt.Errorf("listing the codecs of %s: %w", path, err)
	}
	codecs := string(out)
	return strings.Contains(codecs, "AMR: fully supported") && strings.Contains(codecs, "AMR-WB: fully supported"), nil
}

// Engine is one rtpengine, known by the address of its control protocol.
type Engine struct{ Control netip.AddrPort }

// Command returns a command that runs the program at path. It forwards packets in user space, on a range of ports.
func (e Engine) Command(path string, firstPort, lastPort int) *exec.Cmd {
	return exec.Command(path, "--config-file=none", "--table=-1", "--foreground", "--log-stderr", "--log-level=3",
		"--interface="+e.Control.Addr().String(), "--listen-ng="+e.Control.String(),
		fmt.Sprint("--port-min=", firstPort), fmt.Sprint("--port-max=", lastPort))
}

// Ready reports whether the engine answers a ping.
func (e Engine) Ready() bool {
	reply, _ := e.ask(dictionary("command", text("ping")))
	return strings.Contains(reply, "pong")
}

// Offer returns the SDP for the called side of a call, given the caller's.
func (e Engine) Offer(call, sdp string, flags ...string) (string, error) {
	return e.negotiate("offer", call, sdp, flags)
}

// Answer returns the SDP for the caller, given the called side's.
func (e Engine) Answer(call, sdp string) (string, error) {
	return e.negotiate("answer", call, sdp, nil, "to-tag", text("called"))
}

var sdpInReply = regexp.MustCompile(`(?s)3:sdp(\d+):(.*)`)

func (e Engine) negotiate(command, call, sdp string, flags []string, more ...string) (string, error) {
	list := "l"
	for _, flag := range flags {
		list += text(flag)
	}
	reply, err := e.ask(dictionary(append(more,
		"command", text(command),
		"call-id", text(call),
		"from-tag", text("caller"),
		"ICE", text("remove"),
		"flags", list+"e",
		"sdp", text(sdp))...))
	found := sdpInReply.FindStringSubmatch(reply)
	if found == nil {
		return "", errors.Join(fmt.Errorf("rtpengine replied to the %s with %q", command, reply), err)
	}
	size, err := strconv.Atoi(found[1])
	return found[2][:size], err
}

func (e Engine) ask(request string) (string, error) {
	conn, err := net.DialUDP("udp", nil, net.UDPAddrFromAddrPort(e.Control))
	if err != nil {
		return "", err
	}
	defer conn.Close()
	_, sendErr := fmt.Fprint(conn, rand.Text(), " ", request)
	deadlineErr := conn.SetDeadline(time.Now().Add(5 * time.Second))
	reply := make([]byte, 1<<16)
	n, err := conn.Read(reply)
	return string(reply[:n]), errors.Join(sendErr, deadlineErr, err)
}

// text encodes a string in bencode, the format of the control protocol.
func text(s string) string { return fmt.Sprint(len(s), ":", s) }

// dictionary encodes a dictionary in bencode. The keys are plain, and the values are already encoded.
func dictionary(keysAndValues ...string) string {
	encoded := "d"
	for i := 0; i < len(keysAndValues); i += 2 {
		encoded += text(keysAndValues[i]) + keysAndValues[i+1]
	}
	return encoded + "e"
}
