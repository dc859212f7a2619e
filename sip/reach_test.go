package sip

import (
	"context"
	"fmt"
	"testing"
	"time"

	"example.com/psap-sip/internal/test/memnet"
	"example.com/psap-sip/internal/test/siptest"
	"example.com/psap-sip/internal/test/testenv"
)

func TestAnyResponseButATimeoutShowsThatAServerIsReached(t *testing.T) {
	memnet.Simulate(t, func(t *testing.T) {
		agent := startAgent(t, Config{Listen: []Address{address(UDP, loopback)}})
		for status, want := range map[int]bool{200: true, 403: true, 503: true, 408: false, 0: false} {
			server := siptest.UDP(t, "127.0.0.1")
			uri, err := ParseURI(server.URI(""))
			testenv.Check(t, err)
			ctx, giveUp := context.WithCancel(siptest.Context(t))
			reached := make(chan bool)
			go func() { reached <- agent.Reaches(ctx, uri) }()
			if probe := server.Expect("OPTIONS"); status != 0 {
				server.Reply(probe, status, "")
			}
			if !want {
				time.AfterFunc(200*time.Millisecond, giveUp)
			}
			equal(t, fmt.Sprint("Reaches after the status ", status), <-reached, want)
			giveUp()
		}
	})
}
