package call

import (
	"runtime"

	"example.com/psap-sip/internal/call/exchange"
	"example.com/psap-sip/internal/call/leg"
)

// decoders is a semaphore for the modem's decoder. It leaves one core to the audio when many MSDs arrive at once.
type decoders chan struct{}

func newDecoders() decoders { return make(decoders, max(runtime.GOMAXPROCS(0)-1, 1)) }

// run waits for a free decoder, runs a job, and posts the result to the call's loop.
// It needs a goroutine of its own, so that decoding never delays a frame.
func (d decoders) run(job exchange.Job, loop *leg.Loop) {
	select {
	case d <- struct{}{}:
		defer func() { <-d }()
	case <-loop.Done():
		return
	}
	defer forwardPanic(loop)
	job.Run()
	loop.Post(decoded{job})
}
