// Package recording writes calls to stereo WAV files: what the vehicle sent
// on the left, sample for sample, and what it was sent on the right.
package recording

import (
	"encoding/binary"
	"errors"
	"os"
	"path/filepath"
	"sync"
	"time"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/support/audio"
	"example.com/psap-sip/media"
)

const (
	perSecond = int(time.Second / media.FrameDuration)
	// maxLag is how far the uplink may fall behind before silence stands in for it.
	maxLag = 2 * perSecond
	// maxBacklog is how much waits for a stalled disk before the recording ends.
	maxBacklog = 60 * perSecond
)

// Tape is one recording. Its methods never block, and do nothing on a nil tape.
type Tape struct {
	mu          sync.Mutex
	left, right []media.Samples
	padded      int // frames of silence that stand in for uplink still to come
	stopped     bool
	closed      chan struct{}
}

// Record begins a call's recording.
func (f *Folder) Record(id event.CallID) *Tape {
	if f == nil {
		return nil
	}
	t := &Tape{closed: make(chan struct{})}
	f.open.Store(id, struct{}{})
	f.writing.Go(func() {
		defer f.open.Delete(id)
		if err := t.writeTo(f.file(id), f.makeRoom); err != nil {
			t.Close()
			f.failures.Add(1)
			f.Log.Error("cannot record a call", "call", id, "error", err)
		}
	})
	return t
}

// Uplink takes a frame from the vehicle.
func (t *Tape) Uplink(f *media.Frame) {
	if t == nil {
		return
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	if f.Gap && t.padded > 0 {
		t.padded--
	} else if !t.stopped && len(t.left) < maxBacklog {
		t.left = append(t.left, f.Samples)
	}
}

// Downlink takes a frame that went to the vehicle.
func (t *Tape) Downlink(s *media.Samples) {
	if t == nil {
		return
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.stopped || len(t.right) == maxBacklog {
		return
	}
	if t.right = append(t.right, *s); len(t.right) > len(t.left)+maxLag {
		t.left = append(t.left, media.Samples{})
		t.padded++
	}
}

// Close ends the recording.
func (t *Tape) Close() {
	if t == nil {
		return
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	if !t.stopped {
		t.stopped = true
		close(t.closed)
	}
}

// take returns the frames that both sides have, interleaved, and at the end the rest too.
func (t *Tape) take() (pcm []byte, last bool, err error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if len(t.right) == maxBacklog {
		err = errors.New("the disk stalled for a minute")
	}
	n := min(len(t.left), len(t.right))
	if t.stopped || len(t.left) > maxBacklog/2 {
		n = max(len(t.left), len(t.right))
		t.left, t.right = append(t.left, make([]media.Samples, n-len(t.left))...), append(t.right, make([]media.Samples, n-len(t.right))...)
	}
	for i := range n {
		for j := range media.FrameSamples {
			pcm = binary.LittleEndian.AppendUint16(pcm, uint16(t.left[i][j]))
			pcm = binary.LittleEndian.AppendUint16(pcm, uint16(t.right[i][j]))
		}
	}
	t.left, t.right = append(t.left[:0], t.left[n:]...), append(t.right[:0], t.right[n:]...)
	return pcm, t.stopped, err
}

// writeTo keeps the file playable after every second, as the process may be killed.
func (t *Tape) writeTo(path string, makeRoom func(size int64) error) (err error) {
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		return err
	}
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, file.Close()) }()
	for size := int64(0); ; {
		select {
		case <-time.After(time.Second):
		case <-t.closed:
		}
		pcm, last, stalled := t.take()
		if err := makeRoom(int64(audio.HeaderSize + len(pcm))); err != nil {
			if size == 0 {
				_ = os.Remove(path) // or it is taken for a recording
			}
			return err
		}
		_, dataErr := file.WriteAt(pcm, audio.HeaderSize+size)
		size += int64(len(pcm))
		_, headerErr := file.WriteAt(audio.Header(2, size), 0)
		if err := errors.Join(stalled, dataErr, headerErr); err != nil || last {
			return err
		}
	}
}
